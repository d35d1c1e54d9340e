// The three views of the chosen processes: leaked, live and growth.

/** @typedef {'leaked' | 'live' | 'growth'} ViewName */

/**
 * A view that `isKnown` but has no rows was measured, and is empty. `order` is the column that its
 * table is sorted by at first.
 * @typedef {{name: ViewName, title: string, rows: Row[], total: number, isKnown: boolean,
 *   order: string}} View
 */

/** @typedef {Record<ViewName, View> & {possible: Row[]}} Views */

/** @type {ViewName[]} */
const VIEW_NAMES = ['leaked', 'live', 'growth'];

/** @type {(processes: Process[], entriesOf: (process: Process) => Entry[]) => Row[]} */
const listedRows = (processes, entriesOf) =>
  joinedRows(processes, (process) => entriesOf(process).map((entry) => rowOf(entry, process)));

/** @type {(processes: Process[]) => string} */
function leakedTitle(processes) {
  if (processes.every((process) => process.type === 'garbage')) return 'Reclaimed';
  return processes.every((process) => process.type === 'check') ? 'Hidden' : 'Leaked';
}

/** @type {(scope: Scope) => View} */
function leakedView({processes}) {
  const title = leakedTitle(processes);
  const rows = listedRows(processes, (process) => process.leaks);
  const isKnown = rows.length > 0 || processes.some((process) => process.checked);
  return {name: 'leaked', title, rows, total: sumOf(rows, (row) => row.bytes), isKnown, order: 'retained'};
}

/** @type {(scope: Scope) => View} */
function liveView(scope) {
  const rows = listedRows(scope.processes, (process) => chosenMoments(process, scope).at?.heap ?? []);
  const isKnown = scope.processes.some((process) => chosenMoments(process, scope).at);
  return {name: 'live', title: 'Live', rows, total: sumOf(rows, (row) => row.bytes), isKnown, order: 'bytes'};
}

/** @type {(scope: Scope) => View} */
function growthView(scope) {
  const rows = growthRows(scope);
  const isKnown = rows.length > 0 || scope.processes.some((process) => chosenMoments(process, scope).from);
  return {name: 'growth', title: 'Growth', rows, total: sumOf(rows, (row) => row.growth), isKnown, order: 'growth'};
}

/** @type {{key: string, views: Views} | undefined} */
let keptViews;

/** @type {(scope: Scope) => Views} */
function viewsOf(scope) {
  const key = JSON.stringify([state.program, state.process, state.from, state.at]);
  if (keptViews?.key !== key) {
    const possible = listedRows(scope.processes, (process) => process.possible);
    keptViews = {key, views: {leaked: leakedView(scope), live: liveView(scope), growth: growthView(scope), possible}};
  }
  return keptViews.views;
}

/**
 * Unless the reader chose a view, it is the first that has something to show.
 * @type {(views: Views) => View}
 */
function chosenView(views) {
  const chosen = VIEW_NAMES.find((name) => name === state.view);
  if (chosen) return views[chosen];
  if (views.leaked.rows.length) return views.leaked;
  if (views.growth.total > 0) return views.growth;
  return views.live.rows.length ? views.live : views.leaked;
}
