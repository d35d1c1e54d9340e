// The charts at the top: leaked and live bytes over a process's reports, and its collections.

const FIRST_CHARTS = 3;
const MORE_CHARTS = 12;
let mostCharts = FIRST_CHARTS;

/** @type {(title: string, series: Series[]) => Chart} */
const sizeChart = (title, series) => ({title, quantity: 'Size', units: BYTE_UNITS, describe: sizeText, series});

/** @type {(process: Process, scope: Scope, view: View) => Series} */
function liveSeries(process, scope, view) {
  const {from, at} = chosenMoments(process, scope);
  const marked = view.name === 'growth' ? [from, at] : view.name === 'live' ? [at] : [];
  const points = process.reports.filter((report) => report.live !== undefined).map((report) => ({
    time_ms: report.time_ms, value: report.live ?? 0, name: momentName(process, report),
    act: report.heap && (() => chooseMoment(process, report, view.name)), isChosen: marked.includes(report),
  }));
  return {name: 'Live', colour: 'live', points};
}

/** @type {(process: Process) => Series} */
function leakedSeries(process) {
  const points = process.reports.map((report) =>
    ({time_ms: report.time_ms, value: report.leaked, name: momentName(process, report)}));
  return {name: leakedTitle([process]), colour: 'leaked', points};
}

/**
 * Leaks that would lie flat on the axis beside the live heap get a chart of their own.
 * @type {(process: Process, scope: Scope, view: View) => Chart[]}
 */
function reportCharts(process, scope, view) {
  const live = liveSeries(process, scope, view), leaked = leakedSeries(process);
  const [mostLive, mostLeaked] = [live, leaked].map(({points}) => mostOf(points, (point) => point.value));
  const title = `Reports of ${shortName(process)}`;
  if (!live.points.length) return mostLeaked ? [sizeChart(title, [leaked])] : [];
  if (!mostLeaked || mostLeaked > mostLive / 20) return [sizeChart(title, [leaked, live])];
  return [sizeChart(title, [live]), sizeChart(title, [leaked])];
}

/** @type {(statistics: Statistics) => Chart[]} */
function collectionCharts({program, pid, collector, collections}) {
  /** @type {(name: string, colour: string, field: keyof Collection) => Series} */
  const series = (name, colour, field) => ({name, colour, points: collections.map((collection) =>
    ({time_ms: collection.time_ms, value: collection[field], name: `at ${timeText(collection.time_ms)}`}))});
  const title = `Collections in ${program} (pid ${pid}, ${collector})`;
  return [
    sizeChart(title, [series('Heap before the collection', 'heap', 'heap'), series('Marked', 'live', 'marked')]),
    {title, quantity: 'Pause', units: TIME_UNITS, describe: timeText, series: [series('Pause', 'leaked', 'pause_ms')]},
  ];
}

/**
 * The charts of each process, largest first.
 * @type {(scope: Scope, view: View) => Chart[][]}
 */
function chartsOf(scope, view) {
  /** @type {(process: Process) => number} */
  const peak = (process) => mostOf(process.reports, (report) => report.leaked + (report.live ?? 0));
  const reported = scope.processes.filter((process) => process.reports.length > 1).sort((a, b) => peak(b) - peak(a));
  const pids = new Set(scope.processes.map((process) => process.pid));
  const collected = data.statistics.filter(({pid, collections}) =>
    collections.length && (scope.isAll || pids.has(pid)));
  return [...reported.map((process) => reportCharts(process, scope, view)), ...collected.map(collectionCharts)];
}

/** @type {(scope: Scope, view: View) => void} */
function showTimelines(scope, view) {
  const section = emptied('timelines'), groups = chartsOf(scope, view), all = groups.flat();
  // The charts of one process stay together, and nothing lies below those of statistics alone.
  const shown = [];
  for (const group of groups)
    if (shown.length < mostCharts || !data.processes.length) shown.push(...group);
  const figures = shown.map(() => add(section, 'figure'));
  if (shown.length < all.length)
    addButton(add(section, 'p'), `Show more charts (${grouped(all.length - shown.length)} left)`, 'charts', () => {
      mostCharts = shown.length + MORE_CHARTS;
      adopt({});
    });
  shown.forEach((chart, place) => drawChart(figures[place], chart));
}
