// Finding rows by their functions, files, paths and processes.

/** @type {{frames: string[], paths: string[]} | undefined} Made at the first search. */
let searchedTexts;

/** @type {(rows: Row[]) => Row[]} */
function matchingRows(rows) {
  const wanted = state.search.toLowerCase();
  if (!wanted || !rows.length) return rows;
  searchedTexts ??= {
    frames: data.frames.map(({name, brief, place, line}) => `${name} ${brief} ${place}:${line}`.toLowerCase()),
    paths: holderPaths.map((path) => path.toLowerCase()),
  };
  const frames = searchedTexts.frames.map((text) => text.includes(wanted));
  const paths = searchedTexts.paths.map((text) => text.includes(wanted));
  // With one process, its name would match every row or none, and so only hide the other matches.
  const named = data.processes.length > 1 ? data.processes : [];
  const processes = new Set(named.filter((process) => process.name.toLowerCase().includes(wanted)));
  return rows.filter((row) =>
    (row.holder !== undefined && paths[row.holder]) ||
    row.processes.some((process) => processes.has(process)) ||
    data.stacks[row.stack].whole.some((frame) => frames[frame]) ||
    (!hasStack(row) && `${sizeName(row)} ${row.size}`.includes(wanted)));
}
