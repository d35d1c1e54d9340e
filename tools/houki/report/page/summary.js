// The page's sentences: the heading, the processes, and what there is to say about a view.

const MOST_UNCHECKED = 10;
const MOST_CHECKED = 4;

/** @type {Record<ViewName, string>} */
const HOW_TO_GET = {
  leaked: 'No process was checked, so nothing is known about leaks.',
  live: 'The live heap was not listed. Run the program with `--reachable`, or ask it while it runs with ' +
    '`houki inspect --format json PID`.',
  growth: 'Growth needs a second report of the same process, both with the live heap. Run the program with ' +
    '`--reachable --report-every 10`, or save `houki inspect --format json PID` twice and give ' +
    '`houki report` both files.',
};

const HOW_TO_GET_STACKS =
  'Starting the program with `houki run --mode report`, or with `--report FILE`, records stacks.';

/** @type {(text: string) => string} */
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @type {(scope: Scope, views: Views) => string} */
function headline(scope, {live, growth}) {
  const parts = [capitalised(scope.verdict)];
  if (live.isKnown)
    parts.push(`${sizeText(live.total)} live in ${counted(sumOf(live.rows, (row) => row.blocks), 'block')}`);
  if (growth.total > 0) parts.push(`${live.isKnown ? '' : 'live memory '}grew by ${sizeText(growth.total)}`);
  return parts.join('; ');
}

/** @type {(processes: Process[], most: number) => void} */
function listProcesses(processes, most) {
  /** @type {(parent: Element, process: Process) => void} */
  const addProcess = (parent, {name, verdict, in_flight}) => void add(parent, 'div',
    `${name}: ${verdict}${in_flight ? `; blocks of ${in_flight} requests in flight may be listed` : ''}`);
  const shown = processes.length > most + 1 ? most : processes.length;
  for (const process of processes.slice(0, shown)) addProcess(byId('processes'), process);
  if (shown === processes.length) return;
  const rest = add(byId('processes'), 'details');
  add(rest, 'summary', `and ${grouped(processes.length - shown)} more`);
  for (const process of processes.slice(shown)) addProcess(rest, process);
}

/** @type {(scope: Scope, views: Views) => void} */
function showHeading(scope, views) {
  byId('total').textContent = headline(scope, views);
  document.title = `${headline(scope, views)} – Houki`;
  emptied('processes');
  const checked = scope.processes.filter((process) => process.checked);
  listProcesses(scope.processes.filter((process) => !process.checked), MOST_UNCHECKED);
  listProcesses(checked.sort((a, b) => Math.sign(b.leaks.length) - Math.sign(a.leaks.length)), MOST_CHECKED);
  const baseline = sumOf(scope.processes, (process) => process.baseline);
  if (baseline)
    add(byId('processes'), 'div', `Known from the baseline, and not counted: ${grouped(baseline)} bytes`);
}

/** @type {(parent: Element, view: View) => void} */
function remarkOnLargest(parent, {name, rows}) {
  const largest = rows.reduce((a, b) => b.weight > a.weight ? b : a);
  if (!largest.weight) return;
  const line = add(parent, 'p', `${name === 'growth' ? 'Grew most' : 'Largest'}: ${sizeText(largest.weight)} ` +
    `(${shareText(largest.weight, sumOf(rows, (row) => row.weight))}), held by `);
  addSteps(add(line, 'code'), stepsOf(largest));
  line.append(hasStack(largest) ? ', allocated in ' : ', in ');
  add(line, hasStack(largest) ? 'code' : 'span', siteName(largest));
  addShortPlace(line, data.stacks[largest.stack].site);
  add(line, 'span', ` ${callersText(largest, 2)}`, 'note');
}

/** @type {(parent: Element, scope: Scope, view: View) => void} */
function remarkOnGrowth(parent, scope, {rows, total}) {
  const compared = scope.processes.filter((process) => chosenMoments(process, scope).from);
  const listed = scope.processes.filter((process) => !chosenMoments(process, scope).from && latestGrowing(process));
  const grown = sumOf(rows, (row) => row.weight), isAlone = scope.processes.length === 1;
  if (compared.length && !isAlone) add(parent, 'p', 'Each process counts from its first report to its last.', 'note');
  if (grown > total)
    add(parent, 'p', `${sizeText(grown)} came and ${sizeText(grown - total)} went. ` +
      'What shrank is only in the table.', 'note');
  const report = listed.length && latestGrowing(listed[0]);
  if (!report) return;
  const when = isAlone ? momentName(listed[0], report) : 'the latest report that lists any';
  add(parent, 'p', `${compared.length ? 'Without two live heaps, a process counts by its' : 'These are the'} ` +
    `stacks that grew in several reports in a row, with their latest growth, as of ${when}.`, 'note');
}

/**
 * A program that tidies up before it ends has little left in its last report.
 * @type {(parent: Element, scope: Scope, view: View) => void}
 */
function remarkOnPeak(parent, scope, view) {
  const listed = scope.processes.flatMap((process) =>
    process.reports.filter((report) => report.heap).map((report) => ({process, report, live: report.live ?? 0})));
  const shown = sumOf(scope.processes, (process) => chosenMoments(process, scope).at?.live ?? 0);
  const most = mostOf(listed, ({live}) => live), peak = listed.find(({live}) => live === most);
  if (!peak || state.at || most <= 2 * shown) return;
  const {process, report} = peak;
  const line = add(parent, 'p',
    `${shortName(process)} held ${sizeText(most)} earlier, in ${momentName(process, report)}. `);
  addButton(line, 'Show that report', 'peak', () => chooseMoment(process, report, view.name));
}

/** @type {(parent: Element, scope: Scope, view: View) => void} */
function remarkOnGaps(parent, scope, view) {
  const {processes} = scope;
  const unlisted = processes.filter((process) => !chosenMoments(process, scope).at).length;
  if (view.name === 'live' && unlisted)
    add(parent, 'p', `${grouped(unlisted)} of ${grouped(processes.length)} processes listed no live heap.`, 'note');
  const bare = processes.filter((process) => !process.has_stacks).length;
  if (!bare) return;
  const who = bare === processes.length ? 'No stacks were recorded, so' :
    `${grouped(bare)} of ${grouped(processes.length)} processes recorded no stacks, so their`;
  addProse(parent, `${who} blocks are grouped by size${view.name === 'leaked' ? '' : ' and holder'}. ` +
    HOW_TO_GET_STACKS);
}

/** @type {(scope: Scope, view: View) => string} */
function whyEmpty(scope, view) {
  if (view.name === 'leaked') return `${capitalised(scope.verdict)}.`;
  if (view.name === 'live') return 'No block was live.';
  const {from, at} = chosenMoments(scope.processes[0], scope);
  if (from && from === at) return 'This is the first report. Choose a later one to see what grew.';
  return 'Nothing grew or shrank.';
}

/** @type {(scope: Scope, view: View) => void} */
function showRemarks(scope, view) {
  const remarks = emptied('remarks');
  if (!view.isKnown) addProse(remarks, HOW_TO_GET[view.name]);
  else if (!view.rows.length) add(remarks, 'p', whyEmpty(scope, view));
  if (view.name !== 'leaked') remarkOnPeak(remarks, scope, view);
  if (!view.rows.length) return;
  if (view.name !== 'leaked') remarkOnLargest(remarks, view);
  if (view.name === 'growth') remarkOnGrowth(remarks, scope, view);
  remarkOnGaps(remarks, scope, view);
}
