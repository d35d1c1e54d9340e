// @ts-check
// Names come from other people's programs, so they reach the page only through textContent.
'use strict';

/** @typedef {{name: string, brief: string, place: string, line: number}} Frame */
/** @typedef {{name: string, verdict: string, checked: boolean, in_flight: string}} Process */
/** @typedef {{kind: string, possible: boolean, bytes: number, blocks: number, retained: number, processes: number[], site: number, stack: number[], folded: number[]}} Leak */
/** @typedef {{time_ms: number, pause_ms: number, heap_bytes: number, marked_bytes: number}} Collection */
/** @typedef {{program?: string, pid?: number, collector?: string, timeline?: Collection[]}} Statistics */
/** @typedef {{name: string, bytes: number, children: Map<string, Branch>}} Branch */

const MOST_ROWS = 300;
const MOST_PROCESSES = 10;
const ROW_HEIGHT = 22;

/** @type {(id: string) => HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {{verdict: string, baseline: number, all_frames: boolean, frames: Frame[], processes: Process[], leaks: Leak[], statistics: Statistics[]}} */
const data = JSON.parse(byId('data').textContent ?? '');

/** @type {(count: number) => string} */
const grouped = (count) => count.toLocaleString('en');

/** @type {(parent: Element, tag: string, text?: string) => HTMLElement} */
function add(parent, tag, text = '') {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

const search = /** @type {HTMLInputElement} */ (byId('search'));
const allFrames = /** @type {HTMLInputElement} */ (byId('all-frames'));

/** @type {(leak: Leak) => number[]} */
const stackOf = (leak) => allFrames.checked ? leak.stack : leak.folded;

/** @type {(index: number) => string} */
const nameOf = (index) => allFrames.checked ? data.frames[index].name : data.frames[index].brief;

/** @type {(processes: Process[]) => void} */
function showProcesses(processes) {
  for (const {name, verdict, in_flight} of processes.slice(0, MOST_PROCESSES))
    add(byId('processes'), 'div', `${name}: ${verdict}` +
      (in_flight ? `; blocks of ${in_flight} requests in flight may be listed` : ''));
  if (processes.length > MOST_PROCESSES)
    add(byId('processes'), 'div', `and ${processes.length - MOST_PROCESSES} more`);
}

/** @type {() => void} */
function showSummary() {
  byId('total').textContent = data.verdict[0].toUpperCase() + data.verdict.slice(1);
  showProcesses(data.processes.filter((process) => !process.checked));
  showProcesses(data.processes.filter((process) => process.checked));
  if (data.baseline)
    add(byId('processes'), 'div', `Known from the baseline, and not counted: ${grouped(data.baseline)} bytes`);
  byId('leaks').hidden = data.leaks.every((leak) => leak.possible);
  byId('possible').hidden = !data.leaks.some((leak) => leak.possible);
  byId('controls').hidden = !data.leaks.length;
}

/** @type {(leaks: Leak[]) => Branch} */
function buildTree(leaks) {
  /** @type {Branch} */
  const root = {name: 'all', bytes: 0, children: new Map()};
  for (const leak of leaks) {
    let branch = root;
    root.bytes += leak.bytes;
    for (const index of [...stackOf(leak)].reverse()) {
      const name = nameOf(index);
      const child = branch.children.get(name) ?? {name, bytes: 0, children: new Map()};
      branch.children.set(name, child);
      child.bytes += leak.bytes;
      branch = child;
    }
  }
  return root;
}

/** @type {(root: Branch, top: Branch) => void} */
function showFlame(root, top) {
  const flame = byId('flame');
  flame.replaceChildren();
  let deepest = 0;
  /** @type {(branch: Branch, left: number, depth: number) => void} */
  const draw = (branch, left, depth) => {
    const width = top.bytes ? 100 * branch.bytes / top.bytes : 100;
    if (width < 0.2) return;
    deepest = Math.max(deepest, depth);
    const box = add(flame, 'button', branch.name);
    const hue = [...branch.name].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) % 50, 0);
    box.style.cssText = `left:${left}%;width:${width}%;top:${depth * ROW_HEIGHT}px;background:hsl(${hue} 85% 70%)`;
    box.title = `${branch.name}: ${grouped(branch.bytes)} bytes`;
    box.onclick = () => showFlame(root, branch === top ? root : branch);
    for (const child of [...branch.children.values()].sort((a, b) => b.bytes - a.bytes)) {
      draw(child, left, depth + 1);
      left += top.bytes ? 100 * child.bytes / top.bytes : 0;
    }
  };
  draw(top, 0, 0);
  flame.style.height = `${(deepest + 1) * ROW_HEIGHT}px`;
}

/** @type {(parent: Element, tag: string, index: number) => void} */
function addFrame(parent, tag, index) {
  const {place, line} = data.frames[index];
  add(add(parent, tag, nameOf(index)), 'span', line ? `${place}:${line}` : place).className = 'place';
}

/** @type {(cell: Element, processes: number[]) => void} */
function addProcesses(cell, processes) {
  const list = processes.length > 1 ? add(cell, 'details') : cell;
  if (processes.length > 1) add(list, 'summary', `${processes.length} processes`);
  for (const index of processes) add(list, 'div', data.processes[index].name);
}

/** @type {(id: string, leaks: Leak[], total: number) => void} */
function showRows(id, leaks, total) {
  byId(`${id}-rows`).replaceChildren();
  for (const leak of leaks.slice(0, MOST_ROWS)) {
    const row = add(byId(`${id}-rows`), 'tr');
    for (const cell of [leak.retained ? grouped(leak.retained) : '', grouped(leak.bytes), grouped(leak.blocks), leak.kind.replace('_', ' ')])
      add(row, 'td', cell);
    const details = add(add(row, 'td'), 'details');
    addFrame(details, 'summary', leak.site);
    for (const index of stackOf(leak)) addFrame(details, 'div', index);
    addProcesses(add(row, 'td'), leak.processes);
  }
  byId(`${id}-count`).textContent = `Showing ${Math.min(leaks.length, MOST_ROWS)} of ${total} stacks`;
}

/** @type {() => void} */
function showMatches() {
  const wanted = search.value.toLowerCase();
  const frames = data.frames.map((frame) => `${frame.name} ${frame.brief} ${frame.place}:${frame.line}`.toLowerCase().includes(wanted));
  const processes = data.processes.map((process) => process.name.toLowerCase().includes(wanted));
  /** @type {(leak: Leak) => boolean} */
  const matches = (leak) => leak.processes.some((index) => processes[index]) || leak.stack.some((index) => frames[index]);
  const certain = data.leaks.filter((leak) => !leak.possible), possible = data.leaks.filter((leak) => leak.possible);
  const tree = buildTree(certain.filter(matches));
  showFlame(tree, tree);
  showRows('leaks', certain.filter(matches), certain.length);
  showRows('possible', possible.filter(matches), possible.length);
}

/** @type {(parent: Element, tag: string, attributes: Record<string, string | number>, text?: string) => Element} */
function draw(parent, tag, attributes, text = '') {
  const element = parent.appendChild(document.createElementNS('http://www.w3.org/2000/svg', tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.textContent = text;
  return element;
}

/** @type {(timeline: Collection[], unit: string, series: [string, string, (entry: Collection) => number][]) => void} */
function showChart(timeline, unit, series) {
  const chart = draw(byId('timelines'), 'svg', {viewBox: '0 0 1100 150', role: 'img'});
  const end = Math.max(...timeline.map((entry) => Number(entry.time_ms) || 0), 1);
  const top = Math.max(...series.flatMap(([, , value]) => timeline.map(value)), 0.001);
  draw(chart, 'path', {d: 'M80 20V130H1090', fill: 'none', stroke: '#8888'});
  draw(chart, 'text', {x: 74, y: 26, 'text-anchor': 'end'}, `${top.toFixed(1)} ${unit}`);
  draw(chart, 'text', {x: 74, y: 132, 'text-anchor': 'end'}, '0');
  draw(chart, 'text', {x: 1090, y: 146, 'text-anchor': 'end'}, `${(end / 1000).toFixed(2)} s`);
  series.forEach(([name, colour, value], place) => {
    const points = timeline.map((entry) => [80 + 1005 * Number(entry.time_ms) / end, 130 - 105 * value(entry) / top]);
    draw(chart, 'polyline', {points: points.join(' '), fill: 'none', stroke: colour, 'stroke-width': 1.5});
    for (const [cx, cy] of points) draw(chart, 'circle', {cx, cy, r: 2, fill: colour});
    draw(chart, 'text', {x: 90 + 190 * place, y: 12, style: `fill:${colour}`}, name);
  });
}

/** @type {(statistics: Statistics) => void} */
function showTimeline(statistics) {
  const timeline = Array.isArray(statistics.timeline) ? statistics.timeline.filter((entry) => entry) : [];
  if (!timeline.length) return;
  add(byId('timelines'), 'h2', `Collections in ${statistics.program} (pid ${statistics.pid}, ${statistics.collector})`);
  showChart(timeline, 'MiB', [['Heap before the collection', '#d9730d', (entry) => entry.heap_bytes / 2 ** 20],
    ['Marked', '#2b7bba', (entry) => entry.marked_bytes / 2 ** 20]]);
  showChart(timeline, 'ms', [['Pause', '#c0392b', (entry) => Number(entry.pause_ms)]]);
}

data.leaks.sort((a, b) => b.retained - a.retained || b.bytes - a.bytes);
const choices = new URLSearchParams(location.hash.slice(1));
search.value = choices.get('search') ?? '';
allFrames.checked = data.all_frames || choices.has('all-frames');
search.oninput = allFrames.onchange = showMatches;
showSummary();
showMatches();
data.statistics.forEach(showTimeline);
