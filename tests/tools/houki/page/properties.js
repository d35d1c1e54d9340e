// The page's arithmetic on seeded random input, against plain models.

let seed = 18;

/** @type {(limit: number) => number} */
function below(limit) {
  seed = seed * 48271 % 2147483647;
  return seed % limit;
}

/** @type {<Item>(most: number, make: () => Item) => Item[]} */
const several = (most, make) => Array.from({length: 1 + below(most)}, make);

/** @type {() => Entry} Its stack and holder are added to the page's tables. */
function randomEntry() {
  const steps = several(5, () => ['a', 'b', 'ab', '[]'][below(4)]);
  holderPaths.push(steps.join(''));
  return {
    stack: data.stacks.push({whole: several(6, () => below(5)), site: 0}) - 1,
    holder: data.holders.push({steps, root: 'global'}) - 1,
    bytes: 1 + below(1000), blocks: 1,
  };
}

const randomRows = () => several(40, () => rowOf(randomEntry(), data.processes[0]));

check('an axis has a few even, round ticks, and reaches the largest value', () => {
  for (let round = 0; round < 2000; round++) {
    const most = below(1000) * 10 ** (below(18) - 5), intervals = 3 + below(12);
    const {unit, ticks} = axisFor(most, round % 2 ? BYTE_UNITS : TIME_UNITS, intervals);
    const top = ticks[ticks.length - 1] * unit.size;
    same([most, ticks[0], ticks.length > 1 && ticks.length <= intervals + 1], [most, 0, true]);
    same([most, top >= most * (1 - 1e-9), top <= Math.max(2 * most, unit.size)], [most, true, true]);
    same([most, /^(0\.0*)?[125]0*$/.test(String(ticks[1]))], [most, true]);
  }
});

check('a state survives its hash', () => {
  const word = () => several(5, () => ['a', '&', '=', '%', '+', ' ', '#', '→', '->'][below(9)]).join('');
  for (let round = 0; round < 200; round++) {
    const choices = {...state, search: word(), program: word(), holder: several(4, word), zoom: several(4, word),
      bottomUp: !below(2), allFrames: !below(2)};
    same(stateFrom(new URL(hashOf(choices), location.href).hash), choices);
  }
});

check('a box weighs what the stacks through it weigh, and lies within its parent', () => {
  for (let round = 0; round < 40; round++) {
    state.bottomUp = round % 2 === 1;
    const rows = randomRows();
    const spelled = rows.map((row) =>
      state.bottomUp ? framesOf(row).map(frameName) : framesOf(row).map(frameName).reverse());
    for (const level of layOutFlame(follow(rows, spellStack, [])).levels)
      level.forEach((box, place) => {
        const through = rows.filter((_, index) => startsWithSteps(spelled[index], namesDownTo(box)));
        same(box.branch.weight, sumOf(through, (row) => row.bytes));
        const {left, width} = box.parent ?? box, end = Math.min(left + width, level[place + 1]?.left ?? 100);
        same(box.left >= left && box.left + box.width <= end + 1e-9, true);
      });
  }
});

check('the tree has each row once, under its path, and no holder with just another below it', () => {
  for (let round = 0; round < 60; round++) {
    const rows = randomRows();
    /** @type {(twig: Twig, path: string) => Row[]} */
    const leavesOf = (twig, path) => {
      const {twigs} = childrenOf(twig, Infinity);
      same(sumOf(twigs, (child) => child.branch.weight), twig.branch.weight);
      same(!path || twigs.length > 1 || !!twigs[0].row, true);
      for (const {row} of twigs) if (row) same(pathOf(row), path);
      return twigs.flatMap((child) => child.row ? [child.row] : leavesOf(child, path + child.name));
    };
    const leaves = leavesOf({key: '', name: '', steps: [], start: 0, branch: branchOf('', 0, rows)}, '');
    same([leaves.length, new Set(leaves).size], [rows.length, rows.length]);
  }
});

check('each stack grows by its last bytes less its first, in all processes', () => {
  for (let round = 0; round < 60; round++) {
    const pool = several(8, randomEntry), expected = new Map(pool.map(({stack}) => [stack, 0]));
    /** @type {(sign: number) => Moment} */
    const report = (sign) => ({time_ms: 0, reason: '', leaked: 0, heap: several(8, () => {
      const entry = {...pool[below(pool.length)], holder: pool[below(pool.length)].holder, bytes: below(50)};
      expected.set(entry.stack, (expected.get(entry.stack) ?? 0) + sign * entry.bytes);
      return entry;
    })});
    const processes = several(4, () => ({...data.processes[0], reports: [report(-1), report(0), report(1)]}));
    const rows = growthRows({processes, verdict: '', isAll: true});
    for (const [stack, growth] of expected) same(sumOf(rows, (row) => row.stack === stack ? row.growth : 0), growth);
  }
});
