// The reader's choices. They live in the URL's hash, so a link, a reload and Back all keep them.

/**
 * An empty string or list is the default. `from` and `at` number a process's reports from 1.
 * @typedef {{view: string, program: string, process: string, from: string, at: string,
 *   search: string, sort: string, holder: string[], zoom: string[], bottomUp: boolean,
 *   allFrames: boolean}} State
 */

const TEXT_CHOICES = /** @type {const} */ (['view', 'program', 'process', 'from', 'at', 'search', 'sort']);
const LIST_CHOICES = /** @type {const} */ (['holder', 'zoom']);

/** @type {(hash: string) => State} */
function stateFrom(hash) {
  const given = new URLSearchParams(hash.replace(/^#/, ''));
  const read = /** @type {State} */ ({
    bottomUp: given.has('bottom-up'),
    allFrames: given.has('all-frames') ? given.get('all-frames') !== '0' : data.all_frames,
  });
  for (const name of TEXT_CHOICES) read[name] = given.get(name) ?? '';
  for (const name of LIST_CHOICES) read[name] = given.getAll(name);
  return read;
}

/** @type {(choices: State) => string} */
function hashOf(choices) {
  const pairs = new URLSearchParams();
  for (const name of TEXT_CHOICES) if (choices[name]) pairs.append(name, choices[name]);
  for (const name of LIST_CHOICES) for (const item of choices[name]) pairs.append(name, item);
  const frames = choices.allFrames === data.all_frames ? '' : `all-frames${choices.allFrames ? '' : '=0'}`;
  return `#${[pairs.toString(), choices.bottomUp ? 'bottom-up' : '', frames].filter(Boolean).join('&')}`;
}

const state = stateFrom(location.hash);
const stateChanges = new EventTarget();

/** @type {(changes: Partial<State>) => void} */
function adopt(changes) {
  Object.assign(state, changes);
  stateChanges.dispatchEvent(new Event('change'));
}

/**
 * A choice is a step that Back undoes, unless it `amends` the one before, as typing does.
 * @type {(changes: Partial<State>, amends?: boolean) => void}
 */
function choose(changes, amends = false) {
  const hash = hashOf({...state, ...changes});
  try {
    if (hash !== hashOf(state)) history[amends ? 'replaceState' : 'pushState'](null, '', hash);
  } catch {
    // A sandboxed frame has no history to write to, and the page works without.
  }
  adopt(changes);
}

/**
 * The chosen processes and the verdict on them. A choice that names nothing means all.
 * @typedef {{processes: Process[], verdict: string, isAll: boolean}} Scope
 * @type {() => Scope}
 */
function chosenScope() {
  const process = data.processes.find((each) => processIds.get(each) === state.process);
  if (process) return {processes: [process], verdict: process.verdict, isAll: false};
  const program = state.program && data.programs.find((each) => each.name === state.program);
  if (!program) return {processes: data.processes, verdict: data.verdict, isAll: true};
  const processes = data.processes.filter((each) => each.program === program.name);
  return {processes, verdict: program.verdict, isAll: false};
}

/**
 * The report whose live heap is shown, and the earlier one that growth is measured from. They are
 * the last and the first, unless the process is shown alone and the reader chose others.
 * @type {(process: Process, scope: Scope) => {from?: Moment, at?: Moment}}
 */
function chosenMoments(process, scope) {
  /** @type {(among: Moment[], number: string) => Moment | undefined} */
  const named = (among, number) => scope.processes.length > 1 ? undefined :
    among.find((report) => report === process.reports[Number(number) - 1]);
  const listed = process.reports.filter((report) => report.heap);
  const at = named(listed, state.at) ?? listed[listed.length - 1];
  if (listed.length < 2) return {at};
  return {from: named(listed.slice(0, listed.indexOf(at)), state.from) ?? listed[0], at};
}

/** @type {(process: Process, report: Moment) => string} */
const momentNumber = (process, report) => String(process.reports.indexOf(report) + 1);

/** @type {(process: Process, report: Moment, view: string) => void} */
const chooseMoment = (process, report, view) => choose({
  view: view === 'growth' ? view : 'live',
  process: data.processes.length > 1 ? processIds.get(process) : '',
  at: momentNumber(process, report),
});

/** @type {(process: Process, report: Moment) => string} */
const momentName = (process, report) => `report ${momentNumber(process, report)} ` +
  `(${[report.reason, timeText(report.time_ms)].filter(Boolean).join(', ')})`;
