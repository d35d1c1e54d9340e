// A row is an entry, or the same entry of several processes. The tree, the flame graph and the
// table all show rows.

/**
 * `weight` is what the view measures: bytes, or growth. `size` is that of each block, if known.
 * @typedef {{stack: number, holder: number | undefined, kind: string, size: number, bytes: number,
 *   blocks: number, retained: number, growth: number, streak: number, weight: number,
 *   processes: Process[]}} Row
 */

const MOST_CALLERS = 6;

/** @type {(entry: Entry, process: Process) => Row} */
function rowOf(entry, process) {
  const {stack, holder, kind = '', size = 0, bytes = 0, blocks = 0, retained = 0, growth = 0, streak = 0} = entry;
  return {stack, holder, kind, size, bytes, blocks, retained, growth, streak, weight: bytes, processes: [process]};
}

/** @type {(row: Row) => boolean} */
const hasStack = (row) => data.stacks[row.stack].whole.length > 0;

/** @type {(row: Row) => string} */
const pathOf = (row) => row.holder === undefined ? '' : holderPaths[row.holder];

/** @type {(row: Row) => string[]} */
const stepsOf = (row) => row.holder === undefined ? [] : data.holders[row.holder].steps;

/** @type {(row: Row) => number[]} Innermost first. */
function framesOf(row) {
  const {whole, folded = whole} = data.stacks[row.stack];
  return state.allFrames ? whole : folded;
}

/** @type {(frame: number) => string} */
const frameName = (frame) => state.allFrames ? data.frames[frame].name : data.frames[frame].brief;

/** @type {(frame: number) => string} */
function framePlace(frame) {
  const {place, line} = data.frames[frame];
  return line ? `${place}:${line}` : place;
}

/** @type {(row: Row) => string} */
const sizeName = (row) => row.size ? `blocks of up to ${counted(row.size, 'byte')}` : 'no stack';

/**
 * The function that allocated the row's blocks, or else their size.
 * @type {(row: Row) => string}
 */
function siteName(row) {
  const {site} = data.stacks[row.stack];
  return site === undefined ? sizeName(row) : frameName(site);
}

/**
 * Adds a frame's file and line, if known. The reader gets its folder by pointing at it.
 * @type {(parent: Element, frame: number | undefined) => void}
 */
function addShortPlace(parent, frame) {
  if (frame === undefined || !data.frames[frame].line) return;
  const place = framePlace(frame);
  add(parent, 'span', place.slice(place.lastIndexOf('/') + 1), 'place').title = place;
}

/**
 * The library function that the row's site called, if any, and the site's callers. Many stacks end
 * in one wrapper of malloc, and only these tell them apart.
 * @type {(row: Row, most: number) => string}
 */
function callersText(row, most) {
  const frames = framesOf(row), after = frames.indexOf(data.stacks[row.stack].site ?? -1) + 1;
  const callers = frames.slice(after, after + most).map((frame) => `← ${frameName(frame)}`);
  return (after > 1 ? [`via ${frameName(frames[after - 2])}`, ...callers] : callers).join(' ');
}

/** @type {(sum: Row, row: Row) => void} */
function addAmounts(sum, row) {
  sum.bytes += row.bytes;
  sum.blocks += row.blocks;
  sum.retained += row.retained;
  sum.growth += row.growth;
  sum.weight += row.weight;
  sum.streak = Math.max(sum.streak, row.streak);
}

/**
 * The rows of all the processes, with those that are alike joined. Two rows of one process stay
 * apart, because what they retain may overlap.
 * @type {(processes: Process[], rowsIn: (process: Process) => Row[]) => Row[]}
 */
function joinedRows(processes, rowsIn) {
  if (processes.length === 1) return rowsIn(processes[0]);
  /** @type {Map<string, Row>} */
  const joined = new Map();
  for (const process of processes) {
    /** @type {Map<string, number>} */
    const seen = new Map();
    for (const row of rowsIn(process)) {
      const likeness = `${row.stack} ${row.size} ${row.kind} ${pathOf(row)}`;
      seen.set(likeness, (seen.get(likeness) ?? 0) + 1);
      const key = `${seen.get(likeness)} ${likeness}`, sum = joined.get(key);
      if (!sum) {
        joined.set(key, row);
        continue;
      }
      addAmounts(sum, row);
      sum.processes.push(process);
    }
  }
  return [...joined.values()];
}
