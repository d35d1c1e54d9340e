// What grew in a process: the difference between two of its live heaps, or else what its reports
// list as growing.

/**
 * A stack's typical path may change between reports, so it counts only where there is no stack.
 * @type {(row: Row) => string | number}
 */
const identityOf = (row) => hasStack(row) ? row.stack : `${row.size} ${pathOf(row)}`;

/** @type {(entries: Entry[] | undefined, process: Process) => Map<string | number, Row>} */
function rowsByIdentity(entries, process) {
  /** @type {Map<string | number, Row>} */
  const rows = new Map();
  for (const entry of entries ?? []) {
    const row = rowOf(entry, process), sum = rows.get(identityOf(row));
    if (sum) addAmounts(sum, row);
    else rows.set(identityOf(row), row);
  }
  return rows;
}

/**
 * What shrank or went is there too, with a growth below zero and no weight.
 * @type {(process: Process, from: Moment, at: Moment) => Row[]}
 */
function differenceRows(process, from, at) {
  const rows = rowsByIdentity(at.heap, process), growing = rowsByIdentity(at.growing, process);
  for (const [identity, row] of rows) {
    row.growth = row.bytes;
    row.streak = growing.get(identity)?.streak ?? 0;
  }
  for (const [identity, before] of rowsByIdentity(from.heap, process)) {
    const row = rows.get(identity) ?? {...before, bytes: 0, blocks: 0, retained: 0};
    row.growth = row.bytes - before.bytes;
    rows.set(identity, row);
  }
  return [...rows.values()].filter((row) => row.growth || row.streak);
}

/** @type {(process: Process) => Moment | undefined} */
const latestGrowing = (process) => process.reports.filter((report) => report.growing?.length).at(-1);

/** @type {(scope: Scope) => Row[]} */
function growthRows(scope) {
  const rows = joinedRows(scope.processes, (process) => {
    const {from, at} = chosenMoments(process, scope);
    if (from && at) return differenceRows(process, from, at);
    return (latestGrowing(process)?.growing ?? []).map((entry) => rowOf(entry, process));
  });
  for (const row of rows) row.weight = Math.max(row.growth, 0);
  return rows;
}
