// page_test.c puts this and a file of checks after the page's own script. The outcome goes at the
// top of the page, where the suite reads it.

/** @type {[string, () => void | Promise<void>][]} */
const checks = [];

/** @type {string[]} */
const failures = [];

window.onerror = (message) => void failures.push(`uncaught: ${message}`);

/** @type {(name: string, body: () => void | Promise<void>) => void} */
const check = (name, body) => void checks.push([name, body]);

/** @type {(actual: unknown, expected: unknown) => void} */
function same(actual, expected) {
  const [a, b] = [actual, expected].map((value) => JSON.stringify(value));
  if (a !== b) throw new Error(`${a} is not ${b}`);
}

/** @type {(selector: string) => HTMLElement[]} Leaves out what is hidden. */
const visible = (selector) =>
  [.../** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll(selector))]
    .filter((each) => !each.closest('[hidden]'));

/** @type {(selector: string) => string[]} */
const texts = (selector) => visible(selector).map((element) => element.textContent ?? '');

/** @type {(selector: string, part: string) => HTMLElement} */
function shown(selector, part) {
  const found = visible(selector).find((element) => element.textContent?.includes(part));
  if (!found) throw new Error(`no ${selector} has "${part}": ${texts(selector).join(' | ')}`);
  return found;
}

/** @type {(title: string, table?: string) => string[]} */
const cells = (title, table = 'stacks') => texts(`#${table} td[data-title="${title}"]`);

/** @type {() => string[]} */
const boxTitles = () => visible('#flame button').map((box) => box.title);

/** @type {() => string[]} */
const treeLines = () => visible('#tree .twig').map((line) =>
  ' '.repeat(Number(line.getAttribute('aria-level')) - 1) +
  [line.querySelector('.label > :last-child')?.firstChild, ...[...line.children].slice(1)]
    .map((part) => part?.textContent).join(' | '));

/** @type {(...keys: string[]) => string} Returns the text of what has the focus afterwards. */
function press(...keys) {
  for (const key of keys)
    document.activeElement?.dispatchEvent(new KeyboardEvent('keydown', {key, bubbles: true, cancelable: true}));
  return document.activeElement?.textContent ?? '';
}

/** @type {(control: HTMLSelectElement | HTMLInputElement, value: string) => void} */
function enter(control, value) {
  control.value = value;
  control.dispatchEvent(new Event(control === searchBox ? 'input' : 'change'));
}

/** @type {(move: () => void) => Promise<unknown>} */
function navigated(move) {
  const arrived = new Promise((resolve) => window.addEventListener('hashchange', resolve, {once: true}));
  move();
  return arrived;
}

/** @type {(hash: string) => void} As if the page had been opened with it. */
function openAt(hash) {
  openTwigs.clear();
  shownTwigs.clear();
  history.replaceState(null, '', hash);
  adopt(stateFrom(hash));
}

window.onload = async () => {
  for (const [name, body] of checks) {
    try {
      openAt('#');
      await body();
    } catch (error) {
      failures.push(`${name}: ${error}`);
    }
  }
  document.querySelector('header')?.replaceChildren(failures.join('\n') || `All ${checks.length} checks passed`);
};
