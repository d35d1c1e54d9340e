// The flame graph. Its root is at the top, and a box is as wide as the weight of its rows.

/**
 * `left` and `width` are percentages.
 * @typedef {{branch: Branch, left: number, width: number, parent?: Box}} Box
 */

const BOX_HEIGHT = 20;
const NARROWEST_BOX = 0.25;
const NARROWEST_NAMED_PIXELS = 30;
const FIRST_LEVELS = 24;
const MORE_LEVELS = 64;
let mostLevels = FIRST_LEVELS;

/**
 * A row without a stack is spelled by its holder, and then the size of its blocks.
 * @type {Spelling}
 */
function spellStack(row, depth) {
  const frames = framesOf(row), length = frames.length || stepsOf(row).length + 1;
  if (depth >= length) return undefined;
  const fromOutermost = state.bottomUp ? length - 1 - depth : depth;
  if (frames.length) return frameName(frames[length - 1 - fromOutermost]);
  return stepsOf(row)[fromOutermost] ?? sizeName(row);
}

/** @type {(parent: Box) => Box[]} */
function boxesUnder(parent) {
  const boxes = [];
  let {left} = parent;
  for (const branch of divide(parent.branch, spellStack).children) {
    const width = parent.width * branch.weight / parent.branch.weight;
    if (!(width >= NARROWEST_BOX)) break;
    boxes.push({branch, left, width, parent});
    left += width;
  }
  return boxes;
}

/**
 * The boxes of each level from left to right. The trail's branches take the whole width.
 * @type {(trail: Branch[]) => {levels: Box[][], isCut: boolean}}
 */
function layOutFlame(trail) {
  /** @type {Box[][]} */
  const levels = [];
  for (const branch of trail) levels.push([{branch, left: 0, width: 100, parent: levels.at(-1)?.[0]}]);
  for (;;) {
    const next = levels[levels.length - 1].flatMap(boxesUnder);
    if (!next.length || levels.length - trail.length >= mostLevels) return {levels, isCut: next.length > 0};
    levels.push(next);
  }
}

/** @type {(box: Box) => string[]} */
function namesDownTo(box) {
  const names = [];
  for (let at = box; at.parent; at = at.parent) names.push(at.branch.name);
  return names.reverse();
}

/** @type {(name: string) => number} */
function tintOf(name) {
  let hash = 0;
  for (let place = 0; place < name.length; place++) hash = (hash * 31 + name.charCodeAt(place)) % 9973;
  return hash % 50;
}

/** @type {(branch: Branch, total: number) => void} */
function showBoxDetail({name, rows, weight}, total) {
  byId('flame-detail').textContent = `${name}: ${sizeText(weight)} (${shareText(weight, total)}), ` +
    counted(sumOf(rows, (row) => row.blocks), 'block');
}

/** @type {(box: Box, trail: Branch[], pixels: number) => HTMLElement} */
function addBox(box, trail, pixels) {
  const {name, depth, weight} = box.branch, isZoomed = depth === trail.length - 1;
  // Zooming in makes a box the only one of its level, so this key still finds it afterwards.
  const button = addButton(byId('flame'), name, `box ${depth} ${name}`,
    () => choose({zoom: isZoomed ? [] : namesDownTo(box)}));
  button.style.cssText = `left:${box.left}%;width:${box.width}%;top:${depth * BOX_HEIGHT}px;--tint:${tintOf(name)}`;
  button.title = `${name}: ${grouped(weight)} bytes`;
  button.tabIndex = -1;
  if (depth < trail.length - 1) button.className = 'above';
  if (box.width * pixels < 100 * NARROWEST_NAMED_PIXELS) button.className = 'nameless';
  button.onmouseenter = button.onfocus = () => showBoxDetail(box.branch, trail[0].weight);
  return button;
}

/** @type {(levels: Box[][], box: Box, key: string) => Box | undefined} */
function neighbourOf(levels, box, key) {
  const {depth} = box.branch, place = levels[depth].indexOf(box);
  switch (key) {
  case 'ArrowUp': return box.parent ?? box;
  case 'ArrowDown': return levels[depth + 1]?.find((below) => below.parent === box) ?? box;
  case 'ArrowLeft': return levels[depth][place - 1] ?? box;
  case 'ArrowRight': return levels[depth][place + 1] ?? box;
  default: return undefined;
  }
}

/** @type {(levels: Box[][], trail: Branch[]) => void} */
function drawBoxes(levels, trail) {
  const pixels = byId('flame').clientWidth, flame = emptied('flame');
  const buttons = new Map(levels.flat().map((box) => [box, addBox(box, trail, pixels)]));
  for (const [box, button] of buttons)
    button.onkeydown = (event) => {
      const neighbour = !hasModifier(event) && neighbourOf(levels, box, event.key);
      if (!neighbour) return;
      buttons.get(neighbour)?.focus();
      event.preventDefault();
    };
  makeOneTabStop(flame, /** @type {HTMLElement} */ (flame.children[trail.length - 1]));
  flame.style.height = `${levels.length * BOX_HEIGHT}px`;
}

/** @type {(view: View, hasStacks: boolean) => void} */
function showFlameHeading(view, hasStacks) {
  const basis = hasStacks ? 'allocation stack' : view.name === 'leaked' ? 'size' : 'holder and size';
  byId('flame-title').textContent = `${view.name === 'growth' ? 'Growth' : 'Bytes'} by ${basis}`;
  const order = state.bottomUp ? 'What allocated is above its callers. ' : 'Callers are above what they call. ';
  byId('flame-help').textContent = `${hasStacks ? order : ''}Click a box to zoom in, and the top one to zoom out.`;
  const group = emptied('directions');
  for (const [title, bottomUp] of /** @type {const} */ ([['Top-down', false], ['Bottom-up', true]]))
    addSwitch(group, title, title, state.bottomUp === bottomUp, () => choose({bottomUp, zoom: []}));
}

/**
 * `trail` leads from all the rows to those that the reader zoomed in on.
 * @type {(view: View, trail: Branch[]) => void}
 */
function showFlame(view, trail) {
  byId('graph').hidden = !trail[0].weight;
  if (!trail[0].weight) return;
  showFlameHeading(view, trail[0].rows.some(hasStack));
  const {levels, isCut} = layOutFlame(trail);
  drawBoxes(levels, trail);
  showBoxDetail(trail[trail.length - 1], trail[0].weight);
  byId('deeper').hidden = !isCut;
  byId('deeper').onclick = () => {
    mostLevels += MORE_LEVELS;
    adopt({});
  };
}
