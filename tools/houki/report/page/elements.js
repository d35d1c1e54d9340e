// Making elements. Names come from other people's programs, so they reach the page only as text.

/** @type {(id: string) => HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {(parent: Element, tag: string, text?: string, className?: string) => HTMLElement} */
function add(parent, tag, text = '', className = '') {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  if (className) element.className = className;
  return element;
}

/** @type {(id: string) => HTMLElement} */
function emptied(id) {
  byId(id).replaceChildren();
  return byId(id);
}

/**
 * `key` tells the same button after the page is drawn again, so that it keeps the focus.
 * @type {(parent: Element, text: string, key: string, act: () => void) => HTMLElement}
 */
function addButton(parent, text, key, act) {
  const button = add(parent, 'button', text);
  button.dataset.key = key;
  button.onclick = act;
  return button;
}

/**
 * A paragraph of the page's own words, in which `backquotes` mark code.
 * @type {(parent: Element, text: string) => HTMLElement}
 */
function addProse(parent, text) {
  const paragraph = add(parent, 'p');
  text.split('`').forEach((part, place) => add(paragraph, place % 2 ? 'code' : 'span', part));
  return paragraph;
}

/**
 * A long path is broken between its steps, and not inside an arrow.
 * @type {(parent: Element, steps: string[]) => void}
 */
function addSteps(parent, steps) {
  for (const step of steps) add(parent, 'span', step, 'step');
}

/** @type {(root: Element, key: string) => HTMLElement | null} */
const byKey = (root, key) => root.querySelector(`[data-key="${CSS.escape(key)}"]`);

/**
 * If what had the focus is gone afterwards, the first control of its section gets it.
 * @type {(redraw: () => void) => void}
 */
function keepingFocus(redraw) {
  const focused = /** @type {HTMLElement | null} */ (document.activeElement);
  const section = focused?.closest('section, main');
  redraw();
  if (!focused || focused.isConnected) return;
  const heir = byKey(document.body, focused.dataset.key ?? '') ??
    section?.querySelector('[tabindex="0"], th button');
  if (heir instanceof HTMLElement) heir.focus({preventScroll: true});
}

/**
 * Makes a group of many items one stop of the Tab key: the item that last had the focus.
 * @type {(group: HTMLElement, first: HTMLElement) => void}
 */
function makeOneTabStop(group, first) {
  let stop = first;
  stop.tabIndex = 0;
  for (const item of /** @type {Iterable<HTMLElement>} */ (group.children))
    item.addEventListener('focus', () => {
      stop.tabIndex = -1;
      stop = item;
      stop.tabIndex = 0;
    });
}

/** @type {(event: KeyboardEvent) => boolean} */
const hasModifier = (event) => event.altKey || event.ctrlKey || event.metaKey;
