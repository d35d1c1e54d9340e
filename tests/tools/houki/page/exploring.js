// What a reader does with the page of run.json.

check('all processes together', () => {
  same(texts('h1'), ['396 bytes in 5 blocks leaked by 3 of 7 processes; 1 could not be checked; ' +
    '91.4 KiB live in 115 blocks']);
  for (const line of ['static (pid 50): the leak check was skipped', 'not counted: 77 bytes', 'io_uring requests'])
    shown('#processes', line);
  same(cells('Bytes'), ['300', '96']);
  shown('#stacks summary', '2 processes').click();
  shown('#stacks details', 'shop (pid 11)after_exec (pid 40)');
  same(cells('Kind', 'possible'), ['past end']);
  shown('#remarks', '1 of 7 processes recorded no stacks');
});

check('each program and process apart', () => {
  enter(scopeMenu, 'program=shop');
  shown('h1', '200 bytes in 2 blocks leaked by 1 of 2 processes');
  shown('#views button', 'Live').click();
  same(cells('Bytes'), ['81,920', '8,192', '1,280']);
  same(location.hash, '#view=live&program=shop');
  enter(scopeMenu, 'process=11');
  same(cells('Bytes'), ['4,096']);
  openAt('#process=40.2');
  same(texts('h1'), ['100 bytes in 1 block leaked']);
  same(scopeMenu.selectedOptions[0].text, 'after_exec (pid 40)');
});

check('it opens on what has something to show', () => {
  for (const [process, view] of [['11', 'Leaked'], ['10', 'Growth'], ['40', 'Growth'], ['50', 'Leaked']]) {
    openAt(`#process=${process}`);
    same(texts('#views [aria-pressed=true] b'), [view]);
  }
  openAt('#process=10');
  same(texts('h1'), ['No leaks; 85.3 KiB live in 81 blocks; grew by 59.9 KiB']);
});

check('it says how to get what is missing', () => {
  openAt('#process=40&view=live');
  shown('#remarks code', '--reachable');
  openAt('#process=11&view=growth');
  shown('#remarks', 'second report');
  openAt('#process=50');
  shown('#remarks', 'nothing is known');
  same(visible('#graph, #holders, #stacks, figure').length, 0);
});

check('growth between two reports', () => {
  openAt('#process=10');
  same(cells('Growth'), ['+61,440', '+960', '−1,024']);
  same(cells('In a row'), ['2', '', '']);
  same(boxTitles()[0], 'all: 62,400 bytes');
  enter(fromMenu, '2');
  same(cells('Growth'), ['+40,960', '+640', '−512']);
  enter(atMenu, '2');
  same(cells('Growth'), ['+20,480', '+320', '−512']);
  enter(atMenu, '1');
  shown('#remarks', 'This is the first report');
});

check('growth without the live heap', () => {
  openAt('#process=40');
  same([cells('Growth'), cells('Held by')], [['+2,048'], ['server->buckets[]->next...->history']]);
  shown('#remarks', 'as of report 2 (signal, 20 ms)');
});

check('a program that tidied up leads to its peak', () => {
  openAt('#process=30&view=live');
  shown('#remarks', 'No block was live');
  shown('#remarks button', 'Show that report').click();
  same(cells('Bytes'), ['1,048,576']);
});

check('the tree of holders', () => {
  openAt('#process=10&view=live');
  same(treeLines(), [
    'server->buckets[]->next... | 81.3 KiB | 80 | 95.3%',
    ' ->history | 80 KiB | 40 | 93.8%',
    '  allocated in log_in | 80 KiB | 40 | 93.8%',
    ' allocated in log_in | 1.25 KiB | 40 | 1.5%',
    'settings->text | 4 KiB | 1 | 4.7%']);
  shown('#tree .twig', 'settings').click();
  same([cells('Held by'), boxTitles()[0]], [['settings->text'], 'all: 4,096 bytes']);
  shown('#tree .twig', 'allocated in copy').click();
  same(treeLines().slice(-3), ['  copy', '  configure', '  main']);
  openAt(location.hash);
  shown('#tree [aria-selected=true]', 'settings->text');
  shown('#filters button', 'Held by settings->text').click();
  same(cells('Bytes').length, 3);
});

check('the flame graph', () => {
  openAt('#process=10&view=live&at=1');
  shown('#flame button', 'serve').click();
  same(boxTitles(),
    ['all: 25,920 bytes', 'main: 25,920 bytes', 'serve: 21,824 bytes', 'log_in: 20,800 bytes', 'copy: 1,024 bytes']);
  same([shown('#flame button', 'serve').style.width, cells('Bytes')], ['100%', ['20,480', '1,024', '320']]);
  shown('#directions button', 'Bottom-up').click();
  same(boxTitles().slice(0, 3), ['all: 25,920 bytes', 'log_in: 20,800 bytes', 'copy: 5,120 bytes']);
  shown('#flame button', 'copy').click();
  same(boxTitles().slice(2, 4), ['configure: 4,096 bytes', 'serve: 1,024 bytes']);
  shown('#flame button', 'all').click();
  same(cells('Bytes').length, 4);
});

check('sorting', () => {
  openAt('#process=10&view=live');
  shown('th button', 'Retained').click();
  same([cells('Retained'), texts('[aria-sort=descending]')], [['83,200', '81,920', '4,096'], ['Retained']]);
  shown('th button', 'Retained').click();
  same([cells('Retained'), texts('[aria-sort=ascending]')], [['4,096', '81,920', '83,200'], ['Retained']]);
  shown('th button', 'Allocated at').click();
  same([cells('Bytes'), texts('[aria-sort=ascending]')], [['4,096', '81,920', '1,280'], ['Allocated at']]);
});

check('searching', () => {
  openAt('#view=live');
  for (const [words, bytes] of [['...->HIST', '81,920'], ['configure', '8,192'], ['shop.c:13', '1,280'],
    ['pid 11', '8,192'], ['128', '256']]) {
    enter(searchBox, words);
    same(cells('Bytes'), [bytes]);
  }
  same(treeLines()[0], 'cache[] | 256 bytes | 2 | 100%');
  enter(searchBox, 'absent');
  shown('#stacks', 'Showing 0 of 6 stacks');
});

check('entries without stacks', () => {
  openAt('#process=20&view=live');
  shown('#remarks', 'houki run --mode report, or with --report FILE, records stacks');
  same(cells('Size'), ['64', '128', '64']);
  same(boxTitles().slice(1, 3), ['cache: 2,176 bytes', 'motto: 64 bytes']);
  openAt('#process=20&view=growth');
  same([cells('Growth'), cells('Held by')], [['+1,280', '+256'], ['cache[]', 'cache[]']]);
});

check('timelines', () => {
  openAt('#process=20');
  same(texts('figure:first-child text').filter((text) => /\(/.test(text)), ['Size (KiB)', 'Time since start (min)']);
  openAt('#process=11');
  same(texts('figcaption span'), ['Heap before the collection', 'Marked', 'Pause']);
  shown('circle title', 'Pause: 400 µs, at 200 ms');
  openAt('#program=shop');
  shown('circle', 'Live: 45.1 KiB, report 2 (timer, 2 s)').dispatchEvent(new Event('click'));
  same([location.hash, cells('Bytes')[0]], ['#view=live&program=shop&process=10&at=2', '40,960']);
});

check('the keyboard', () => {
  openAt('#process=10');
  press('2');
  visible('#tree [tabindex="0"]')[0].focus();
  press('ArrowLeft');
  same(treeLines().length, 2);
  press('ArrowDown', 'Enter');
  same([cells('Held by'), press('ArrowRight').startsWith('allocated in copy')], [['settings->text'], true]);
  press('Escape');
  visible('#flame [tabindex="0"]')[0].focus();
  same(press('ArrowDown', 'ArrowDown', 'ArrowRight'), 'configure');
  shown('#flame :focus', 'configure').click();
  same([press(), texts('#flame [tabindex="0"]'), press('ArrowUp')], ['configure', ['configure'], 'main']);
  press('/', '1');
  same([document.activeElement?.id, state.view], ['search', 'live']);
  searchBox.blur();
});

check('the hash, and Back', async () => {
  await navigated(() => location.hash = '#view=live&process=10&search=history&all-frames');
  same([searchBox.value, allFramesBox.checked, cells('Bytes')], ['history', true, ['81,920']]);
  shown('#views button', 'Growth').click();
  same(cells('Growth'), ['+61,440']);
  await navigated(() => history.back());
  same(texts('#views [aria-pressed=true] b'), ['Live']);
});
