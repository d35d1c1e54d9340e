// The page of odd.json and the released reports.

check('every choice can be drawn, and names stay text', () => {
  for (const {value} of scopeMenu.options)
    for (const choice of ['view=leaked&sort=kind', 'view=live&at=1', 'view=live&bottom-up&sort=-path', 'view=growth']) {
      openAt(`#${value}&${choice}`);
      const markup = visible('header, #timelines, nav, main').map((part) => part.innerHTML).join('');
      same([value, choice, markup.match(/NaN|undefined|Infinity|∞|\[object/), byId('odd')],
        [value, choice, null, null]);
    }
});

check('an entry without steps has its path, or else its root', () => {
  openAt('#process=7&view=live&at=1');
  same(cells('Held by').slice(1, 6),
    ['\x3c/script><b id=odd>\x3c!--', '__proto__constructor', '"]#&=%', '(stack of worker)', 'only->path']);
  shown('#tree .twig', '"]#&=%').click();
  openAt(location.hash);
  same(cells('Bytes'), ['7']);
});

check('a released report shows what grew, under its root', () => {
  openAt('#program=service-O2&view=growth');
  same(cells('Held by').includes('session_table'), true);
});

check('a row names the library function that its site called, and its callers', () => {
  openAt('#program=leaky');
  shown('.callers', 'via strdup ← request_parse ← receive ← main');
});

check('a hash that names nothing shows everything', () => {
  const everything = cells('Bytes');
  openAt('#view=constructor&process=none&program=none&at=-1&from=x&sort=__proto__&zoom=none&%zz');
  same(cells('Bytes'), everything);
});
