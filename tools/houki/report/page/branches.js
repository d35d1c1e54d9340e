// A trie of rows, for the flame graph and the tree of holders. A branch is divided only when it is
// drawn, so the cost follows what is on the screen and not the number of stacks.

/**
 * Spells a row: its name at each depth from 0, and nothing beyond its last.
 * @typedef {(row: Row, depth: number) => string | undefined} Spelling
 */

/**
 * The rows whose first `depth` names are the same, and the last of those names.
 * @typedef {{name: string, depth: number, rows: Row[], weight: number}} Branch
 */

/** @type {(name: string, depth: number, rows: Row[]) => Branch} */
const branchOf = (name, depth, rows) => ({name, depth, rows, weight: sumOf(rows, (row) => row.weight)});

/**
 * The branch's children, heaviest first, and the rows that end at it.
 * @type {(branch: Branch, spell: Spelling) => {children: Branch[], ended: Row[]}}
 */
function divide(branch, spell) {
  const groups = groupedBy(branch.rows, (row) => spell(row, branch.depth));
  const children = [];
  for (const [name, rows] of groups)
    if (name !== undefined) children.push(branchOf(name, branch.depth + 1, rows));
  return {children: children.sort((a, b) => b.weight - a.weight), ended: groups.get(undefined) ?? []};
}

/**
 * The branches from the root along `names`, as far as there are any.
 * @type {(rows: Row[], spell: Spelling, names: string[]) => Branch[]}
 */
function follow(rows, spell, names) {
  const trail = [branchOf('all', 0, rows)];
  for (const [depth, name] of names.entries()) {
    const under = trail[depth].rows.filter((row) => spell(row, depth) === name);
    if (!under.length) break;
    trail.push(branchOf(name, depth + 1, under));
  }
  return trail;
}
