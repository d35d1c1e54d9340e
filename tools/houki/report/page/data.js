// What formats/page_data.c writes into the page. Frames, stacks and holders are named by index.

/** @typedef {{name: string, brief: string, place: string, line: number}} Frame */

/**
 * Innermost frame first. `folded` is missing if it is the same, and `site` if there is no frame.
 * @typedef {{whole: number[], folded?: number[], site?: number}} Stack
 */

/** @typedef {{steps: string[], root: string}} Holder */

/**
 * A missing amount is zero. `streak` counts the reports in a row in which the entry grew.
 * @typedef {{stack: number, holder?: number, kind?: string, size?: number, bytes?: number,
 *   blocks?: number, retained?: number, growth?: number, streak?: number}} Entry
 */

/**
 * Each report that listed its live heap has `live`. Only some have their entries here.
 * @typedef {{time_ms: number, reason: string, leaked: number, live?: number, heap?: Entry[],
 *   growing?: Entry[]}} Moment
 */

/**
 * @typedef {{name: string, program: string, pid: number, type: string, verdict: string,
 *   checked: boolean, has_stacks: boolean, in_flight: string, baseline: number, leaks: Entry[],
 *   possible: Entry[], reports: Moment[]}} Process
 */

/** @typedef {{time_ms: number, pause_ms: number, heap: number, marked: number}} Collection */
/** @typedef {{program: string, pid: number, collector: string, collections: Collection[]}} Statistics */

/**
 * @type {{verdict: string, all_frames: boolean, programs: {name: string, verdict: string}[],
 *   processes: Process[], statistics: Statistics[], frames: Frame[], stacks: Stack[],
 *   holders: Holder[]}}
 */
const data = JSON.parse(byId('data').textContent ?? '');

const holderPaths = data.holders.map((holder) => holder.steps.join(''));

/** @type {<Item, Key>(items: Item[], keyOf: (item: Item) => Key) => Map<Key, Item[]>} */
function groupedBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item), group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** @type {(process: Process) => string} Without its arguments. */
const shortName = ({name, program, pid}) => program && pid ? `${program} (pid ${pid})` : name;

/**
 * A process is known by its pid. A later one with the same pid, as after `exec`, is "4711.2".
 * @type {Map<Process, string>}
 */
const processIds = new Map();
for (const [pid, alike] of groupedBy(data.processes, (process) => process.pid))
  alike.forEach((process, place) => processIds.set(process, place ? `${pid}.${place + 1}` : `${pid}`));
