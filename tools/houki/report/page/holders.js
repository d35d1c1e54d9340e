// The tree of holders: a trie of the rows' paths, whose leaves are the stacks that end there.

/**
 * A twig is a line of the tree. It is a holder, whose `name` is its steps from `start` on; or
 * else one `row`, which opens to show its frames.
 * @typedef {{key: string, name: string, steps: string[], start: number, branch: Branch, row?: Row}} Twig
 */

/**
 * What the keys do on a line.
 * @typedef {{element: HTMLElement, parent?: Line, isOpen?: boolean, toggle?: () => void,
 *   act?: () => void}} Line
 */

const FIRST_TWIGS = 6;
const MORE_TWIGS = 50;
const DEEPEST_OPEN_AT_FIRST = 40;

/** @type {Map<string, boolean>} What the reader opened or closed, by key. */
const openTwigs = new Map();

/** @type {Map<string, number>} How many children the reader asked to see, by key. */
const shownTwigs = new Map();

/** @type {Spelling} */
const spellPath = (row, depth) => stepsOf(row)[depth];

/** @type {(steps: string[], start: string[]) => boolean} */
const startsWithSteps = (steps, start) => start.every((step, place) => steps[place] === step);

/**
 * The twig of a branch, which takes in the steps after it for as long as all its rows agree.
 * @type {(branch: Branch) => Twig}
 */
function holderTwig(branch) {
  const longest = stepsOf(branch.rows[0]);
  let {depth} = branch;
  /** @type {(row: Row) => boolean} */
  const agrees = (row) => spellPath(row, depth) === longest[depth];
  while (depth < longest.length && branch.rows.every(agrees)) depth++;
  const steps = longest.slice(0, depth), start = branch.depth - 1;
  return {key: JSON.stringify(steps), name: steps.slice(start).join(''), steps, start, branch: {...branch, depth}};
}

/**
 * The first `most` children, heaviest first, with any that leads to the chosen holder; and the rest.
 * @type {(twig: Twig, most: number) => {twigs: Twig[], rest: Branch[]}}
 */
function childrenOf({key, steps, branch}, most) {
  const {children, ended} = divide(branch, spellPath);
  const leaves = ended.map((row) => branchOf('', branch.depth, [row]));
  const all = leaves.concat(children).sort((a, b) => b.weight - a.weight);
  const wanted = startsWithSteps(state.holder, steps) ? state.holder[steps.length] : undefined;
  const parts = groupedBy([...all.entries()],
    ([place, {name}]) => place < most || all.length === most + 1 || name === wanted);
  const twigs = (parts.get(true) ?? []).map(([place, child]) => child.depth > branch.depth ? holderTwig(child) :
    {key: `${key} ${place}`, name: siteName(child.rows[0]), steps, start: 0, branch: child, row: child.rows[0]});
  return {twigs, rest: (parts.get(false) ?? []).map(([, child]) => child)};
}

/** @typedef {{lines: Line[], total: number, redraw: () => void}} Tree */

/** @type {(tree: Tree, parent: Line | undefined, key: string, depth: number) => [Line, HTMLElement]} */
function addLine(tree, parent, key, depth) {
  const element = add(byId('tree'), 'div', '', 'twig'), label = add(element, 'span', '', 'label');
  /** @type {Line} */
  const line = {element, parent};
  element.setAttribute('role', 'treeitem');
  element.setAttribute('aria-level', String(depth + 1));
  element.dataset.key = `twig ${key}`;
  element.tabIndex = -1;
  element.style.setProperty('--depth', String(depth));
  const twisty = add(label, 'span', '', 'twisty');
  element.onclick = (event) => (event.target === twisty ? line.toggle ?? line.act : line.act)?.();
  tree.lines.push(line);
  return [line, add(label, 'span')];
}

/** @type {(tree: Tree, line: Line, branches: Branch[]) => void} */
function addTwigAmounts({total}, {element}, branches) {
  const weight = sumOf(branches, (branch) => branch.weight);
  add(element, 'span', sizeText(weight)).title = counted(weight, 'byte');
  add(element, 'span', grouped(sumOf(branches, ({rows}) => sumOf(rows, (row) => row.blocks))));
  add(element, 'span', shareText(weight, total), 'share').style.setProperty('--share', `${100 * weight / total}%`);
}

/** @type {(tree: Tree, line: Line, key: string, isOpenAtFirst: boolean) => void} */
function makeOpenable(tree, line, key, isOpenAtFirst) {
  line.isOpen = openTwigs.get(key) ?? isOpenAtFirst;
  line.element.setAttribute('aria-expanded', String(line.isOpen));
  line.toggle = () => {
    openTwigs.set(key, !line.isOpen);
    tree.redraw();
  };
}

/** @type {(tree: Tree, parent: Line | undefined, twig: Twig, row: Row, depth: number) => void} */
function addLeaf(tree, parent, {key, name, branch}, row, depth) {
  const [line, text] = addLine(tree, parent, key, depth);
  add(text, 'span', hasStack(row) ? `allocated in ${name}` : name, 'site');
  addShortPlace(text, data.stacks[row.stack].site);
  add(text, 'span', callersText(row, MOST_CALLERS), 'place');
  text.className = 'clipped';
  addTwigAmounts(tree, line, [branch]);
  if (!hasStack(row)) return;
  makeOpenable(tree, line, key, false);
  line.act = line.toggle;
  for (const [place, frame] of line.isOpen ? framesOf(row).entries() : []) {
    const [, frameText] = addLine(tree, line, `${key} ${place}`, depth + 1);
    frameText.textContent = frameName(frame);
    addShortPlace(frameText, frame);
  }
}

/** @type {(tree: Tree, parent: Line | undefined, twig: Twig, depth: number, isHeaviest: boolean) => void} */
function addHolder(tree, parent, twig, depth, isHeaviest) {
  const {key, steps, start, branch} = twig;
  const [line, text] = addLine(tree, parent, key, depth);
  const leadsToChosen = startsWithSteps(state.holder, steps);
  // A search can join the chosen holder to the steps after it.
  const isChosen = state.holder.length > start && startsWithSteps(steps, state.holder);
  addSteps(add(text, 'span'), steps.slice(start));
  text.title = steps.join('');
  if (!depth) add(text, 'span', rootKindOf(branch.rows), 'place');
  addTwigAmounts(tree, line, [branch]);
  makeOpenable(tree, line, key, depth < DEEPEST_OPEN_AT_FIRST && (isHeaviest || leadsToChosen));
  line.element.setAttribute('aria-selected', String(isChosen));
  line.act = () => {
    openTwigs.set(key, true);
    choose({holder: isChosen ? [] : steps, zoom: []});
  };
  if (line.isOpen) addChildren(tree, line, twig, depth + 1, isHeaviest);
}

/** @type {(rows: Row[]) => string} */
function rootKindOf(rows) {
  const kinds = new Set(rows.map((row) => data.holders[row.holder ?? 0].root));
  return kinds.size === 1 ? [...kinds][0].replaceAll('_', ' ') : '';
}

/** @type {(tree: Tree, parent: Line | undefined, twig: Twig, depth: number, isHeaviest: boolean) => void} */
function addChildren(tree, parent, twig, depth, isHeaviest) {
  const most = shownTwigs.get(twig.key) ?? FIRST_TWIGS, {twigs, rest} = childrenOf(twig, most);
  for (const child of twigs) {
    if (child.row) addLeaf(tree, parent, child, child.row, depth);
    else addHolder(tree, parent, child, depth, isHeaviest && child === twigs[0]);
  }
  if (!rest.length) return;
  const [line, text] = addLine(tree, parent, `${twig.key} rest`, depth);
  add(text, 'span', `${grouped(rest.length)} more…`, 'note');
  addTwigAmounts(tree, line, rest);
  line.act = () => {
    shownTwigs.set(twig.key, most + MORE_TWIGS);
    tree.redraw();
    /** @type {HTMLElement} */ (byId('tree').children[tree.lines.indexOf(line)]).focus();
  };
}

/** @type {(lines: Line[], event: KeyboardEvent) => void} */
function takeTreeKey(lines, event) {
  const place = lines.findIndex((line) => line.element === event.target), line = lines[place];
  if (!line || hasModifier(event)) return;
  switch (event.key) {
  case 'ArrowUp': lines[place - 1]?.element.focus(); break;
  case 'ArrowDown': lines[place + 1]?.element.focus(); break;
  case 'Home': lines[0].element.focus(); break;
  case 'End': lines[lines.length - 1].element.focus(); break;
  case 'ArrowLeft': line.isOpen ? line.toggle?.() : line.parent?.element.focus(); break;
  case 'ArrowRight': line.isOpen ? lines[place + 1].element.focus() : line.toggle?.(); break;
  case 'Enter': case ' ': line.act?.(); break;
  default: return;
  }
  event.preventDefault();
}

/** @type {(view: View, rows: Row[]) => void} */
function showHolders(view, rows) {
  const root = branchOf('', 0, rows.filter((row) => row.weight && row.holder !== undefined));
  byId('holders').hidden = !root.rows.length;
  if (!root.rows.length) return;
  const head = emptied('tree-head'), scrolled = byId('tree-box').scrollTop;
  const amounts = view.name === 'growth' ? ['Growth', 'Blocks now'] : ['Bytes', 'Blocks'];
  for (const title of ['Path', ...amounts, 'Share']) add(head, 'span', title);
  /** @type {Tree} */
  const tree = {lines: [], total: root.weight, redraw: () => keepingFocus(() => showHolders(view, rows))};
  emptied('tree').onkeydown = (event) => takeTreeKey(tree.lines, event);
  addChildren(tree, undefined, {key: '', name: '', steps: [], start: 0, branch: root}, 0, true);
  makeOneTabStop(byId('tree'), tree.lines[0].element);
  byId('tree-box').scrollTop = scrolled;
}
