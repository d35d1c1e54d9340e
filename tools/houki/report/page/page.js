// @ts-check
// Names come from other people's programs, so they reach the page only through textContent.
'use strict';

/** @typedef {{name: string, place: string, line: number}} Frame */
/** @typedef {{program: string, kind: string, bytes: number, blocks: number, retained: number, stack: number[]}} Leak */
/** @typedef {{program: string, pid: number, bytes: number, blocks: number, type: string, skipped: string, in_flight: string}} Summary */
/** @typedef {{time_ms: number, pause_ms: number, heap_bytes: number, marked_bytes: number}} Collection */
/** @typedef {{program?: string, pid?: number, collector?: string, timeline?: Collection[]}} Statistics */
/** @typedef {{name: string, bytes: number, children: Map<string, Branch>}} Branch */

const MOST_ROWS = 300;
const ROW_HEIGHT = 22;

/** @type {(id: string) => HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {{frames: Frame[], leaks: Leak[], reports: Summary[], statistics: Statistics[]}} */
const data = JSON.parse(byId('data').textContent ?? '');

/** @type {(count: number) => string} */
const grouped = (count) => count.toLocaleString('en');

/** @type {(parent: Element, tag: string, text?: string) => HTMLElement} */
function add(parent, tag, text = '') {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

/** @type {() => void} */
function showSummary() {
  const bytes = data.reports.reduce((sum, report) => sum + report.bytes, 0);
  const blocks = data.reports.reduce((sum, report) => sum + report.blocks, 0);
  const isCheck = data.reports.every((report) => report.type === 'check');
  const verb = isCheck ? 'used through hidden pointers'
    : data.reports.every((report) => report.type === 'garbage') ? 'reclaimed' : 'leaked';
  byId('total').textContent = blocks ? `${grouped(bytes)} bytes in ${grouped(blocks)} blocks ${verb}`
    : !data.reports.length ? 'Statistics'
    : data.reports.some((report) => report.skipped) ? 'A leak check was skipped'
    : isCheck ? 'No evidence of hidden pointers' : 'No leaks';
  for (const report of data.reports.filter((it) => it.blocks || it.skipped).slice(0, 20))
    add(byId('processes'), 'div', `${report.program} (pid ${report.pid}): ` +
      (report.skipped ? `skipped (${report.skipped})` : `${grouped(report.bytes)} bytes`) +
      (report.in_flight ? `; blocks of ${report.in_flight} requests in flight may be listed` : ''));
  byId('leaks').hidden = !data.leaks.length;
}

/** @type {(leaks: Leak[]) => Branch} */
function buildTree(leaks) {
  /** @type {Branch} */
  const root = {name: 'all', bytes: 0, children: new Map()};
  for (const leak of leaks) {
    let branch = root;
    root.bytes += leak.bytes;
    for (const index of [...leak.stack].reverse()) {
      const name = data.frames[index].name;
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

/** @type {(leaks: Leak[]) => void} */
function showRows(leaks) {
  byId('rows').replaceChildren();
  for (const leak of leaks.slice(0, MOST_ROWS)) {
    const row = add(byId('rows'), 'tr');
    for (const cell of [leak.retained ? grouped(leak.retained) : '', grouped(leak.bytes), grouped(leak.blocks), leak.kind, leak.program])
      add(row, 'td', cell);
    const details = add(add(row, 'td'), 'details');
    leak.stack.forEach((index, depth) => {
      const {name, place, line} = data.frames[index];
      add(add(details, depth ? 'div' : 'summary', name), 'span', line ? `${place}:${line}` : place).className = 'place';
    });
  }
  byId('count').textContent = `Showing ${Math.min(leaks.length, MOST_ROWS)} of ${data.leaks.length} stacks`;
}

const search = /** @type {HTMLInputElement} */ (byId('search'));

/** @type {() => void} */
function showMatches() {
  const wanted = search.value.toLowerCase();
  const matching = data.frames.map((frame) => `${frame.name} ${frame.place}:${frame.line}`.toLowerCase().includes(wanted));
  const leaks = data.leaks.filter((leak) => leak.program.toLowerCase().includes(wanted) || leak.stack.some((index) => matching[index]));
  const tree = buildTree(leaks);
  showFlame(tree, tree);
  showRows(leaks);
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
search.value = new URLSearchParams(location.hash.slice(1)).get('search') ?? '';
search.oninput = showMatches;
showSummary();
showMatches();
data.statistics.forEach(showTimeline);
