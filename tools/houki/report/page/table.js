// The tables of stacks, with their columns and their order.

/**
 * A column of numbers has an `amount`. Any other has a `text` to sort by, and may `fill` its cell
 * with more than that. A column with nothing in any row is left out.
 * @typedef {{name: string, title: string, help?: string, amount?: (row: Row) => number,
 *   format?: (amount: number) => string, text?: (row: Row) => string,
 *   fill?: (cell: HTMLElement, row: Row) => void}} Column
 */

const FIRST_ROWS = 100;
const MORE_ROWS = 500;
const LONGEST_PROCESS = 48;

/**
 * A disclosure whose contents are made when it is first opened.
 * @type {(parent: Element, text: string, fill: (details: HTMLElement) => void) => HTMLElement}
 */
function addDisclosure(parent, text, fill) {
  const details = add(parent, 'details'), summary = add(details, 'summary', text);
  summary.addEventListener('click', () => fill(details), {once: true});
  return summary;
}

/** @type {(cell: HTMLElement, row: Row) => void} */
function fillAllocation(cell, row) {
  const {site} = data.stacks[row.stack], frames = framesOf(row);
  if (site === undefined) {
    cell.textContent = sizeName(row);
    return;
  }
  addShortPlace(addDisclosure(cell, frameName(site), (details) => {
    for (const frame of frames) add(add(details, 'div', frameName(frame)), 'span', framePlace(frame), 'place');
  }), site);
  add(cell, 'div', callersText(row, MOST_CALLERS), 'callers');
}

/** @type {(cell: HTMLElement, row: Row) => void} */
function fillPath(cell, row) {
  if (row.holder === undefined) return;
  cell.title = data.holders[row.holder].root.replaceAll('_', ' ');
  addSteps(cell, stepsOf(row));
}

/** @type {(cell: HTMLElement, row: Row) => void} */
function fillProcesses(cell, {processes}) {
  const [first] = processes, isAlone = processes.length === 1;
  if (isAlone && first.name.length <= LONGEST_PROCESS) cell.textContent = first.name;
  else addDisclosure(cell, isAlone ? shortName(first) : `${grouped(processes.length)} processes`,
    (details) => processes.forEach((process) => add(details, 'div', process.name)));
}

/** @type {(amount: number) => string} */
const unlessZero = (amount) => amount ? grouped(amount) : '';

/** @type {Column[]} */
const COLUMNS = [
  {name: 'growth', title: 'Growth', amount: (row) => row.growth, format: (amount) => signed(amount, grouped)},
  {name: 'retained', title: 'Retained', amount: (row) => row.retained, format: unlessZero,
    help: 'The bytes of these blocks, and of all that only they lead to'},
  {name: 'bytes', title: 'Bytes', amount: (row) => row.bytes},
  {name: 'blocks', title: 'Blocks', amount: (row) => row.blocks},
  {name: 'streak', title: 'In a row', amount: (row) => row.streak, format: unlessZero,
    help: 'In how many reports in a row it grew'},
  {name: 'kind', title: 'Kind', text: (row) => row.kind.replaceAll('_', ' ')},
  {name: 'allocation', title: 'Allocated at', text: siteName, fill: fillAllocation},
  {name: 'path', title: 'Held by', text: pathOf, fill: fillPath},
  {name: 'process', title: 'Process', text: (row) => row.processes[0].name, fill: fillProcesses},
];

/** @type {Column} In place of the allocation, where no row has a stack. */
const SIZE_COLUMN = {name: 'size', title: 'Size', amount: (row) => row.size, help: 'The usable bytes of each block'};

/** @type {(view: View, rows: Row[], scope: Scope) => Column[]} */
function columnsFor(view, rows, scope) {
  return COLUMNS.filter(({name, amount, text}) => {
    if (name === 'process') return scope.processes.length > 1;
    if (name === 'retained' && view.name === 'growth') return false;
    return rows.some((row) => amount?.(row) || text?.(row));
  }).map((column) => column.name === 'allocation' && !rows.some(hasStack) ? SIZE_COLUMN : column);
}

/**
 * `sort=bytes` puts the largest first and `sort=path` goes from A to Z. A minus reverses either.
 * @typedef {{column: Column, isReversed: boolean}} Order
 * @type {(view: View, columns: Column[]) => Order}
 */
function chosenOrder(view, columns) {
  /** @type {(name: string) => Column | undefined} */
  const named = (name) => columns.find((column) => column.name === name);
  const chosen = named(state.sort.replace(/^-/, ''));
  return {column: chosen ?? named(view.order) ?? columns[0], isReversed: !!chosen && state.sort.startsWith('-')};
}

/** @type {(rows: Row[], order: Order) => Row[]} */
function sortedRows(rows, {column: {amount, text}, isReversed}) {
  /** @type {Map<string, number>} */
  const ranks = new Map();
  if (text) {
    const texts = [...new Set(rows.map(text))].sort(new Intl.Collator('en', {numeric: true}).compare);
    texts.forEach((each, rank) => ranks.set(each, rank));
  }
  const ranked = rows.map((row) => ({row, rank: text ? ranks.get(text(row)) ?? 0 : -(amount?.(row) ?? 0)}));
  const direction = isReversed ? -1 : 1;
  return ranked.sort((a, b) => direction * (a.rank - b.rank) || b.row.bytes - a.row.bytes).map(({row}) => row);
}

/** @type {(head: HTMLElement, id: string, column: Column, order: Order, rows: Row[]) => void} */
function addHeader(head, id, column, order, rows) {
  const {name, title, help, amount} = column, isSorted = column === order.column;
  const cell = add(head, 'th', '', amount ? 'number' : name);
  const button = addButton(cell, title, `${id} ${name}`,
    () => choose({sort: isSorted && !order.isReversed ? `-${name}` : name}));
  if (help) button.title = help;
  if (isSorted) cell.setAttribute('aria-sort', !amount === order.isReversed ? 'descending' : 'ascending');
  if (!amount) return;
  const widest = signed(mostOf(rows, (row) => Math.abs(amount(row))), grouped);
  cell.style.setProperty('--digits', String(widest.length));
}

/** @type {(body: HTMLElement, columns: Column[], row: Row) => void} */
function addRow(body, columns, row) {
  const line = add(body, 'tr');
  for (const {name, title, amount, format = grouped, text, fill} of columns) {
    const cell = add(line, 'td', '', amount ? 'number' : name);
    cell.dataset.title = title;
    if (fill) fill(cell, row);
    else cell.textContent = amount ? format(amount(row)) : text?.(row) ?? '';
  }
}

/**
 * `rows` are those of `all` that the reader's choices leave.
 * @type {(id: string, view: View, scope: Scope, rows: Row[], all: Row[]) => void}
 */
function showTable(id, view, scope, rows, all) {
  const place = emptied(`${id}-table`);
  byId(id).hidden = !all.length;
  if (!all.length) return;
  const columns = columnsFor(view, all, scope), order = chosenOrder(view, columns);
  const sorted = sortedRows(rows, order), table = add(place, 'table');
  const head = add(add(table, 'thead'), 'tr'), body = add(table, 'tbody');
  for (const column of columns) addHeader(head, id, column, order, all);
  const foot = add(place, 'p'), count = add(foot, 'span', '', 'note');
  const more = addButton(foot, 'Show more', `${id} more`, () => extend(MORE_ROWS));
  /** @type {(added: number) => void} */
  function extend(added) {
    const shown = body.childElementCount;
    for (const row of sorted.slice(shown, shown + added)) addRow(body, columns, row);
    more.hidden = body.childElementCount === rows.length;
    const matching = more.hidden || rows.length === all.length ? '' : `, of which ${grouped(rows.length)} match`;
    count.textContent = `Showing ${grouped(body.childElementCount)} of ` +
      `${all.some(hasStack) ? counted(all.length, 'stack') : counted(all.length, 'entry', 'entries')}${matching} `;
  }
  extend(FIRST_ROWS);
}
