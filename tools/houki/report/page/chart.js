// A chart of some amounts against a process's time.

/** @typedef {{time_ms: number, value: number, name: string, act?: () => void, isChosen?: boolean}} Point */

/** @typedef {{name: string, colour: string, points: Point[]}} Series The colour is a class. */

/**
 * `quantity` names the upright axis, and `describe` one of its values.
 * @typedef {{title: string, quantity: string, units: Unit[], describe: (value: number) => string,
 *   series: Series[]}} Chart
 */

/** @typedef {(value: number) => number} Scale From a value to pixels. */

const CHART = {height: 150, left: 58, right: 18, top: 10, bottom: 36};
const PIXELS_PER_TICK = 70;
const PIXELS_PER_DOT = 7;

/** @type {(parent: Element, tag: string, attributes: Record<string, string | number>, text?: string) => SVGElement} */
function draw(parent, tag, attributes, text = '') {
  const element = parent.appendChild(document.createElementNS('http://www.w3.org/2000/svg', tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.textContent = text;
  return element;
}

/** @type {(svg: Element, width: number, end: number) => Scale} */
function drawTimeAxis(svg, width, end) {
  const length = width - CHART.left - CHART.right, base = CHART.height - CHART.bottom;
  const {unit, ticks} = axisFor(end, TIME_UNITS, Math.max(length / PIXELS_PER_TICK, 3));
  /** @type {Scale} */
  const scale = (time) => CHART.left + length * time / unit.size / ticks[ticks.length - 1];
  for (const tick of ticks) {
    const x = scale(tick * unit.size);
    draw(svg, 'line', {x1: x, x2: x, y1: base, y2: base + 4, class: 'axis'});
    draw(svg, 'text', {x, y: base + 17, 'text-anchor': 'middle'}, grouped(tick));
  }
  draw(svg, 'text', {x: CHART.left + length / 2, y: CHART.height - 3, 'text-anchor': 'middle'},
    `Time since start (${unit.name})`);
  return scale;
}

/** @type {(svg: Element, width: number, chart: Chart, most: number) => Scale} */
function drawValueAxis(svg, width, chart, most) {
  const base = CHART.height - CHART.bottom, length = base - CHART.top;
  const {unit, ticks} = axisFor(most, chart.units, 5);
  /** @type {Scale} */
  const scale = (value) => base - length * value / unit.size / ticks[ticks.length - 1];
  for (const tick of ticks) {
    const y = scale(tick * unit.size);
    draw(svg, 'line', {x1: CHART.left, x2: width - CHART.right, y1: y, y2: y, class: tick ? '' : 'axis'});
    draw(svg, 'text', {x: CHART.left - 6, y: y + 4, 'text-anchor': 'end'}, grouped(tick));
  }
  draw(svg, 'text', {transform: `translate(11 ${base - length / 2}) rotate(-90)`, 'text-anchor': 'middle'},
    `${chart.quantity} (${unit.name})`);
  return scale;
}

/** @type {(svg: Element, chart: Chart, series: Series, x: Scale, y: Scale, isCrowded: boolean) => void} */
function drawSeries(svg, chart, series, x, y, isCrowded) {
  const group = draw(svg, 'g', {class: series.colour});
  const places = series.points.map((point) => [x(point.time_ms).toFixed(1), y(point.value).toFixed(1)]);
  draw(group, 'polyline', {points: places.join(' ')});
  series.points.forEach(({name, value, act, isChosen}, place) => {
    // A dot with no size still has a tooltip, on its transparent outline.
    const r = isChosen ? 4.5 : act ? 3.5 : isCrowded ? 0.1 : 2;
    const [cx, cy] = places[place];
    const dot = draw(group, 'circle', {cx, cy, r, class: isChosen ? 'chosen' : act ? 'choice' : ''});
    draw(dot, 'title', {}, `${series.name}: ${chart.describe(value)}, ${name}`);
    if (act) dot.onclick = act;
  });
}

/**
 * The figure must be in the page already: the chart is drawn in pixels, so that its text keeps its
 * size in any window.
 * @type {(figure: HTMLElement, chart: Chart) => void}
 */
function drawChart(figure, chart) {
  const width = Math.max(figure.clientWidth, 2 * (CHART.left + CHART.right));
  const caption = add(figure, 'figcaption');
  add(caption, 'b', chart.title).title = chart.title;
  for (const {name, colour} of chart.series) add(caption, 'span', name, colour);
  const points = chart.series.flatMap((series) => series.points);
  if (points.some((point) => point.act)) add(caption, 'small', 'Click a dot to see that report');
  const svg = draw(figure, 'svg', {height: CHART.height, role: 'img', 'aria-label': chart.title});
  const y = drawValueAxis(svg, width, chart, mostOf(points, (point) => point.value));
  const x = drawTimeAxis(svg, width, mostOf(points, (point) => point.time_ms));
  for (const series of chart.series)
    drawSeries(svg, chart, series, x, y, series.points.length * PIXELS_PER_DOT > width);
}
