// Draws the page from the reader's choices, at first and whenever they change. The search narrows
// the tree, the tree's chosen holder narrows the flame graph, and its zoom narrows the table.

/**
 * Says what narrows the flame graph and the table, with a way to undo each.
 * @type {(zoomed: Branch) => void}
 */
function showFilters(zoomed) {
  const filters = emptied('filters');
  if (state.holder.length)
    addButton(filters, `Held by ${state.holder.join('')} ✕`, 'holder', () => choose({holder: []}));
  if (zoomed.depth) addButton(filters, `Zoomed to ${zoomed.name} ✕`, 'zoom', () => choose({zoom: []}));
}

/** @type {(scope: Scope, views: Views, view: View) => void} */
function showView(scope, views, view) {
  const found = matchingRows(view.rows);
  const held = found.filter((row) => startsWithSteps(stepsOf(row), state.holder));
  const trail = follow(held, spellStack, state.zoom), zoomed = trail[trail.length - 1];
  const possible = view.name === 'leaked' ? views.possible : [];
  showHolders(view, found);
  showFilters(zoomed);
  showFlame(view, trail);
  byId('stacks-title').textContent = view.rows.some(hasStack) ? 'Stacks' : 'Sizes';
  showTable('stacks', view, scope, zoomed.rows, view.rows);
  showTable('possible', view, scope, matchingRows(possible), possible);
}

function showPage() {
  const scope = chosenScope(), views = viewsOf(scope), view = chosenView(views);
  const {scrollY} = window;
  document.body.className = view.name;
  byId('controls').hidden = byId('view').hidden = !data.processes.length;
  showHeading(scope, views);
  showTimelines(scope, view);
  showControls(scope, views, view);
  showRemarks(scope, view);
  showView(scope, views, view);
  // The page was shorter for a moment, which may have moved it.
  window.scrollTo(window.scrollX, scrollY);
}

function startPage() {
  let drawnWidth = window.innerWidth;
  connectControls(() => chosenView(viewsOf(chosenScope())).name);
  stateChanges.addEventListener('change', () => keepingFocus(showPage));
  window.onhashchange = () => adopt(stateFrom(location.hash));
  window.onresize = () => {
    // Charts and boxes are laid out for a width. A phone's keyboard changes only the height.
    if (drawnWidth !== window.innerWidth) adopt({});
    drawnWidth = window.innerWidth;
  };
  showPage();
}

startPage();
