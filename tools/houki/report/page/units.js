// Numbers in words, and the ticks of an axis.

/** @typedef {{name: string, size: number}} Unit */

/** @type {Unit[]} */
const BYTE_UNITS = ['bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB']
  .map((name, power) => ({name, size: 1024 ** power}));

/** @type {Unit[]} Sizes are in milliseconds. */
const TIME_UNITS = [{name: 'µs', size: 0.001}, {name: 'ms', size: 1}, {name: 's', size: 1000},
  {name: 'min', size: 60e3}, {name: 'h', size: 3600e3}, {name: 'days', size: 86400e3}];

const MOST_INTERVALS = 8;
const EXACTLY = new Intl.NumberFormat('en');

/** @type {(count: number) => string} */
const grouped = (count) => EXACTLY.format(count);

/** @type {(count: number, one: string, many?: string) => string} */
const counted = (count, one, many = `${one}s`) => `${grouped(count)} ${count === 1 ? one : many}`;

/** @type {<Item>(items: Item[], amount: (item: Item) => number) => number} */
const sumOf = (items, amount) => items.reduce((sum, item) => sum + amount(item), 0);

/** @type {<Item>(items: Item[], amount: (item: Item) => number) => number} */
const mostOf = (items, amount) => items.reduce((most, item) => Math.max(most, amount(item)), 0);

/**
 * The largest unit of which there are at least `least`.
 * @type {(value: number, units: Unit[], least: number) => Unit}
 */
const unitFor = (value, units, least) =>
  units.filter((unit) => Math.abs(value) >= least * unit.size).at(-1) ?? units[0];

/** @type {(value: number, unit: Unit) => string} */
function inUnit(value, unit) {
  const count = value / unit.size;
  return `${grouped(Math.abs(count) < 100 ? Number(count.toPrecision(3)) : Math.round(count))} ${unit.name}`;
}

/** @type {(bytes: number) => string} */
const sizeText = (bytes) => bytes === 1 ? '1 byte' : inUnit(bytes, unitFor(bytes, BYTE_UNITS, 1));

/** @type {(milliseconds: number) => string} */
const timeText = (milliseconds) =>
  milliseconds ? inUnit(milliseconds, unitFor(milliseconds, TIME_UNITS, 1)) : '0 s';

/** @type {(change: number, text: (amount: number) => string) => string} */
const signed = (change, text) => (change < 0 ? '−' : change ? '+' : '') + text(Math.abs(change));

/** @type {(part: number, whole: number) => string} */
function shareText(part, whole) {
  const percent = whole ? 100 * part / whole : 0;
  if (percent > 0 && percent < 0.1) return '<0.1%';
  if (percent > 99.9 && part < whole) return '>99%';
  return `${percent.toFixed(percent && part < whole ? 1 : 0)}%`;
}

/**
 * Round numbers of one unit, from zero to the first that is not below `most`.
 * @type {(most: number, units: Unit[], intervals: number) => {unit: Unit, ticks: number[]}}
 */
function axisFor(most, units, intervals) {
  const unit = unitFor(most, units, 2);
  const span = Math.max(most / unit.size, 1);
  // Nothing is counted in fractions of the smallest unit.
  const least = Math.max(span / Math.min(intervals, MOST_INTERVALS), unit === units[0] ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const ticks = Array.from({length: Math.ceil(span / step) + 1},
    (_, place) => Number((place * step).toPrecision(12)));
  return {unit, ticks};
}
