import { finalizeEvent } from 'nostr-tools/pure';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { openProfile } from '../../support/browser.js';
import { afterThisTest, eventually } from '../../support/cleanup.js';
import { makeKey, nostrHeader } from '../../support/nostr.js';
import { serve } from '../../support/server.js';
import { CHAIN, openViewer } from './viewer-page.js';

async function profileWithExtension(key) {
  const profile = await openProfile();
  await profile.exposeFunction('signWithKey', (template) => finalizeEvent({ ...template }, key.secret));
  await profile.addInitScript('window.nostr = { signEvent: (template) => signWithKey(template) }');
  return profile;
}

const signedIn = (viewer) => viewer.named('button', 'Account').waitFor();

async function dragBy(viewer, text, pixels) {
  const { x, y } = await viewer.spotOf(text);
  await viewer.page.mouse.move(x, y);
  await viewer.page.mouse.down();
  await viewer.page.mouse.move(x + pixels, y, { steps: 4 });
  await viewer.page.mouse.up();
}

test('a user makes a key, signs in, comes back and gets the saved filter back, until signing out', async () => {
  const { url, call } = await serve({ graph: CHAIN });
  const viewer = await openViewer(url);
  await viewer.shows(10, 9);
  await viewer.signIn();
  await signedIn(viewer);
  const heightOf = async (name) => (await viewer.named('button', name).boundingBox()).height;
  expect(await heightOf('Account')).toBe(await heightOf('Table'));
  await viewer.named('slider', 'Quality threshold').fill('0.6');
  const { token } = JSON.parse(await viewer.page.evaluate("localStorage['sievecast.v1.session:/']"));
  const saved = () => call('GET', '/api/settings/user/filter', undefined, `Bearer ${token}`);
  await eventually(async () => expect((await saved()).body.quality_threshold).toBe(0.6));

  await viewer.page.goto('about:blank');
  await viewer.page.goto(url);
  await viewer.shows(4, 3);
  expect(await viewer.named('slider', 'Quality threshold').inputValue()).toBe('0.6');

  await viewer.press('Account');
  await viewer.press('Sign out');
  await viewer.shows(10, 9);
  expect((await saved()).status).toBe(401);
  await viewer.signIn();
  await viewer.shows(4, 3);
});

test('a private graph turns a stranger away with a reason, and lets a listed extension in', async () => {
  const key = makeKey();
  const { url, call } = await serve({ graph: CHAIN, requireAuth: true, powerUsers: [key.npub] });
  const viewer = await openViewer(url, await profileWithExtension(key));
  await viewer.notice('This graph is private').waitFor();
  await viewer.signIn();
  expect(await viewer.page.getByRole('alert').textContent()).toMatch('The sign-in was refused');
  expect(await viewer.page.getByRole('dialog').textContent()).toMatch(/--users:npub1/);

  await viewer.press('Use my browser extension');
  await viewer.shows(10, 9);
  await viewer.named('checkbox', 'odd').uncheck();
  await viewer.named('textbox', 'Preset name').fill('even/only');
  await viewer.press('Save preset');
  await viewer.named('combobox', 'Preset').waitFor();
  expect((await call('GET', '/api/presets')).body.presets).toMatchObject([
    { name: 'even/only', filter: { hidden_node_types: ['odd'] } },
  ]);

  await call('DELETE', '/api/auth/nostr', undefined, nostrHeader(key, `${url}/api/auth/nostr`, 'DELETE'));
  await viewer.press('Reload');
  await viewer.notice('This graph is private').waitFor();
});

test('a drag moves a node in this picture alone, and after a sign-in for everyone', async () => {
  const { url } = await serve({ graph: CHAIN, users: 'anyone' });
  const [dragger, watcher] = [await openViewer(url), await openViewer(url)];
  await Promise.all([dragger.shows(10, 9), watcher.shows(10, 9)]);
  const gap = async (viewer) => (await viewer.spotOf('Node 0')).x - (await viewer.spotOf('Node 5')).x;
  // A key that moves the camera stops it from following the graph.
  await watcher.page.locator('#canvas').press('ArrowUp');
  const before = await gap(watcher);

  await dragBy(dragger, 'Node 0', -100);
  expect(await gap(dragger)).toBeCloseTo(before - 100, -1);
  expect(await gap(watcher)).toBe(before);
  await dragger.notice('your picture only').getByRole('button', { name: 'Put back' }).click();
  await dragger.signIn();
  await signedIn(dragger);
  expect(await gap(dragger)).toBeCloseTo(before, -1);
  await dragBy(dragger, 'Node 0', -100);
  for (const viewer of [watcher, dragger]) {
    await eventually(async () => expect(await gap(viewer)).toBeCloseTo(before - 100, -1));
  }
});

test('the viewer and its sign-in work behind a proxy, under a path prefix', async () => {
  const inner = (url) => (url.startsWith('/graph/') ? url.slice('/graph'.length) : '/outside-the-prefix');
  const proxy = createServer(({ url, method, headers }, response) => {
    const target = { host: '127.0.0.1', port, path: inner(url), method, headers };
    request(target, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))).end();
  });
  proxy.on('upgrade', ({ url, headers }, socket) => {
    const upstream = connect(port, '127.0.0.1').on('error', () => socket.destroy());
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    upstream.write(`GET ${inner(url)} HTTP/1.1\r\n${lines.join('')}\r\n`);
    socket
      .on('error', () => upstream.destroy())
      .pipe(upstream)
      .pipe(socket);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  afterThisTest(() => proxy.close());
  const publicUrl = `http://127.0.0.1:${proxy.address().port}/graph`;
  const { port } = await serve({ graph: CHAIN, publicUrl });

  const viewer = await openViewer(`${publicUrl}/`);
  await viewer.named('checkbox', 'odd').uncheck();
  await viewer.shows(5, 0);
  await viewer.signIn();
  await signedIn(viewer);
});
