// The controls that choose what is shown: the view, the processes, the reports and the search.

const MANY_STACKS = 5000;
const TYPING_PAUSE_MS = 200;
let typingTimer = 0;

const searchBox = /** @type {HTMLInputElement} */ (byId('search'));
const allFramesBox = /** @type {HTMLInputElement} */ (byId('all-frames'));
const scopeMenu = /** @type {HTMLSelectElement} */ (byId('scope'));
const fromMenu = /** @type {HTMLSelectElement} */ (byId('from'));
const atMenu = /** @type {HTMLSelectElement} */ (byId('at'));

/** @type {(name: ViewName) => void} */
const chooseView = (name) => choose({view: name, sort: '', zoom: [], holder: []});

/** @type {(parent: Element, text: string, key: string, isPressed: boolean, act: () => void) => HTMLElement} */
function addSwitch(parent, text, key, isPressed, act) {
  const button = addButton(parent, text, key, act);
  button.setAttribute('aria-pressed', String(isPressed));
  return button;
}

/** @type {(view: View) => string} */
function viewAmount({name, total, isKnown, rows}) {
  if (!isKnown) return 'unknown';
  if (!rows.length) return 'none';
  return name === 'growth' ? signed(total, sizeText) : sizeText(total);
}

/** @type {(views: Views, shown: View) => void} */
function showViewSwitch(views, shown) {
  const group = emptied('views');
  VIEW_NAMES.forEach((name, place) => {
    const button = addSwitch(group, '', name, name === shown.name, () => chooseView(name));
    button.className = name;
    button.title = `Key: ${place + 1}`;
    add(button, 'b', views[name].title);
    button.append(' ');
    add(button, 'span', viewAmount(views[name]));
    if (name === 'leaked' && views.possible.length) add(button, 'span', `, ${grouped(views.possible.length)} possible`);
  });
}

/** An option's value is the hash that chooses it. */
function fillScopeMenu() {
  scopeMenu.hidden = data.processes.length < 2;
  scopeMenu.append(new Option(`All ${grouped(data.processes.length)} processes`, ''));
  for (const [program, processes] of groupedBy(data.processes, (process) => process.program)) {
    const group = add(scopeMenu, 'optgroup');
    group.setAttribute('label', program);
    if (program && processes.length > 1 && data.programs.length > 1)
      group.append(new Option(`All ${grouped(processes.length)} of ${program}`,
        `program=${encodeURIComponent(program)}`));
    for (const process of processes) group.append(new Option(process.name, `process=${processIds.get(process)}`));
  }
}

/** @type {(scope: Scope) => void} */
function showScope(scope) {
  const [first] = scope.processes;
  scopeMenu.value = scope.processes.length === 1 ? `process=${processIds.get(first)}` :
    `program=${encodeURIComponent(state.program)}`;
  if (scope.isAll || scopeMenu.selectedIndex < 0) scopeMenu.value = '';
}

/** @type {(menu: HTMLSelectElement, process: Process, reports: Moment[], chosen?: Moment) => void} */
function fillMomentMenu(menu, process, reports, chosen) {
  menu.replaceChildren(...reports.map((report) => new Option(
    `${momentName(process, report)}: ${sizeText(report.live ?? 0)}`,
    momentNumber(process, report), false, report === chosen)));
  /** @type {HTMLElement} */ (menu.parentElement).hidden = !reports.length;
}

/** @type {(scope: Scope, view: View) => void} */
function showMoments(scope, view) {
  const [process] = scope.processes;
  const listed = scope.processes.length === 1 ? process.reports.filter((report) => report.heap) : [];
  byId('moments').hidden = view.name === 'leaked' || listed.length < 2;
  if (byId('moments').hidden) return;
  const {from, at} = chosenMoments(process, scope);
  const earlier = view.name === 'growth' && at ? listed.slice(0, listed.indexOf(at)) : [];
  byId('at-label').textContent = earlier.length ? 'to' : 'As of';
  fillMomentMenu(fromMenu, process, earlier, from);
  fillMomentMenu(atMenu, process, listed, at);
}

/** @type {(scope: Scope, views: Views, view: View) => void} */
function showControls(scope, views, view) {
  showViewSwitch(views, view);
  showScope(scope);
  showMoments(scope, view);
  if (searchBox.value !== state.search) searchBox.value = state.search;
  allFramesBox.checked = state.allFrames;
}

/** A large page takes longer to draw than a key to press, so it waits for a pause. */
function takeTyping() {
  const search = () => choose({search: searchBox.value}, state.search !== '');
  window.clearTimeout(typingTimer);
  if (data.stacks.length < MANY_STACKS) search();
  else typingTimer = window.setTimeout(search, TYPING_PAUSE_MS);
}

/** Undoes the narrowest of the reader's filters. */
function widen() {
  if (state.zoom.length) choose({zoom: []});
  else choose(state.holder.length ? {holder: []} : {search: ''});
}

/** @type {(event: KeyboardEvent) => void} */
function takeShortcut(event) {
  const isTyping = event.target === searchBox || event.target instanceof HTMLSelectElement;
  if (hasModifier(event) || isTyping) return;
  if (event.key === '/') searchBox.focus();
  else if (/^[123]$/.test(event.key)) chooseView(VIEW_NAMES[Number(event.key) - 1]);
  else if (event.key === 'Escape') widen();
  else return;
  event.preventDefault();
}

/**
 * `shownView` is asked so that the view stays when another report would open on another one.
 * @type {(shownView: () => ViewName) => void}
 */
function connectControls(shownView) {
  fillScopeMenu();
  scopeMenu.onchange = () => {
    const {program, process} = stateFrom(scopeMenu.value);
    choose({program, process, from: '', at: '', zoom: [], holder: []});
  };
  fromMenu.onchange = () => choose({view: shownView(), from: fromMenu.value});
  atMenu.onchange = () => choose({view: shownView(), at: atMenu.value});
  searchBox.oninput = takeTyping;
  allFramesBox.onchange = () => choose({allFrames: allFramesBox.checked, zoom: []});
  document.onkeydown = takeShortcut;
}
