import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterThisTest, eventually, temporaryFolder } from '../../support/cleanup.js';
import { startProvider } from '../../support/oidc.js';
import { serve } from '../../support/server.js';
import { CHAIN, openViewer } from './viewer-page.js';

const users = { ada: { tenant: 'low' }, bob: { tenant: 'high' } };
const TENANT_RULE = { when: { tenant: { $exists: true } }, nodes: { domain: { $claim: 'tenant' } } };

function rulesFile(...rules) {
  const file = join(temporaryFolder(), 'access.json');
  writeFileSync(file, JSON.stringify({ rules }));
  return file;
}

async function signInAs(viewer, login) {
  await viewer.signIn(/Continue with/);
  await viewer.page.locator('input[name=login]').fill(login);
  await viewer.page.getByRole('button').click();
}

test('a user signs in through the provider, comes back to the same view, and keeps it through renewals', async () => {
  const provider = await startProvider({ users, tokenSeconds: 8 });
  const access = rulesFile(TENANT_RULE, { nodes: 'quality_score >= 0.8' });
  const { url } = await serve({ graph: CHAIN, ...provider.options, access });
  const viewer = await openViewer(url);
  const { page, named } = viewer;
  await viewer.says('2 of 2 nodes');
  expect(await named('checkbox', 'first').count()).toBe(0);
  await viewer.ask("label != 'Node 9'");
  await viewer.says('1 of 2 nodes');

  const tokens = new Set();
  let sockets = 0;
  page.on('websocket', (socket) => {
    sockets++;
    socket.on('framesent', ({ payload }) => tokens.add(JSON.parse(String(payload)).token ?? [...tokens][0]));
  });
  await signInAs(viewer, 'bob');
  await viewer.says('6 of 7 nodes');
  expect(page.url()).toMatch(new RegExp(`^${url}/#filter=`));
  expect(await named('button', 'Account').textContent()).toBe('bob');
  await named('checkbox', 'first').waitFor();

  // By the third token the first has expired.
  await eventually(() => expect(tokens.size).toBeGreaterThan(2));
  await viewer.find('Node 5');
  await page.locator('.edge-list').getByText('Node 6').waitFor();
  await viewer.says('6 of 7 nodes');
  expect([sockets, await page.locator('div.notice').count()]).toEqual([1, 0]);

  await page.reload();
  await viewer.says('6 of 7 nodes');
  await viewer.press('Account');
  await viewer.press('Sign out');
  await viewer.says('2 of 2 nodes');
  // The provider is asked to forget the last user. This one heeds only its cookie.
  await page.context().clearCookies();
  await Promise.all([page.waitForRequest(/prompt=login/), signInAs(viewer, 'ada')]);
  await viewer.says('3 of 3 nodes');
});

test('a private graph tells a user whom no rule fits, and one whose provider is away', async () => {
  const provider = await startProvider({ users });
  const { url } = await serve({ graph: CHAIN, ...provider.options, access: rulesFile(TENANT_RULE) });
  const viewer = await openViewer(url);
  await viewer.notice('This graph is private').waitFor();
  await signInAs(viewer, 'stranger');
  await viewer.notice('may not see the graph').waitFor();
  await provider.stop();
  await viewer.signIn(/Continue with/);
  expect(await viewer.page.getByRole('alert').textContent()).toContain('The provider cannot be reached');
});

test('a reply that this tab did not ask for signs no one in', async () => {
  const provider = await startProvider({ users });
  const { url } = await serve({ graph: CHAIN, ...provider.options });
  const viewer = await openViewer(url);
  await viewer.signIn(/Continue with/);
  await viewer.page.locator('input[name=login]').waitFor();
  await viewer.page.goto(`${url}/?code=any&state=another&iss=${provider.issuer}`);
  expect(await viewer.notice('The sign-in was refused').textContent()).toContain('state');
  expect((await provider.requests())['/token']).toBeUndefined();
});

/** A site that frames the viewer, and answers each of its requests with the token that `nextToken` gives. */
async function startEmbedder(viewerUrl: () => string, nextToken: () => Promise<string>) {
  const html = () => `<iframe src="${viewerUrl()}" width="900" height="600"></iframe><script>
    addEventListener('message', async ({ source, data }) => {
      if (data.type !== 'sievecast:token-request') return;
      source.postMessage({ type: 'sievecast:token', token: await (await fetch('/token')).text() }, '${viewerUrl()}');
      document.title = 'answered';
    });</script>`;
  const server = createServer(async (request, response) =>
    response.setHeader('content-type', 'text/html').end(request.url === '/token' ? await nextToken() : html()),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterThisTest(() => server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

test('a page from an allowed origin gives the viewer its token, and a new one in time', async () => {
  const provider = await startProvider({ users, tokenSeconds: 8 });
  let given = 0;
  const site = await startEmbedder(
    () => url,
    () => (given++, provider.tokenFor('ada')),
  );
  const { url } = await serve({
    graph: CHAIN,
    ...provider.options,
    access: rulesFile(TENANT_RULE),
    allowOrigins: [site],
  });
  const frame = (await openViewer(site)).page.frameLocator('iframe');
  await frame.getByText('3 of 3 nodes').waitFor();
  await eventually(() => expect(given).toBeGreaterThan(2));
  await frame.getByRole('checkbox', { name: 'odd', exact: true }).uncheck();
  await frame.getByText('2 of 3 nodes').waitFor();
  expect(await frame.locator('div.notice').count()).toBe(0);
});

test('a page that may frame the viewer but is not listed cannot sign anyone in', async () => {
  const provider = await startProvider({ users });
  const site = await startEmbedder(
    () => url,
    () => provider.tokenFor('ada'),
  );
  const { url } = await serve({
    graph: CHAIN,
    ...provider.options,
    access: rulesFile(TENANT_RULE),
    allowOrigins: ['*'],
  });
  const { page } = await openViewer(site);
  const frame = page.frameLocator('iframe');
  await frame.getByText('This graph is private').waitFor();
  await page.waitForFunction("document.title === 'answered'");
  // Messages arrive in order, so once this one has, the token has too.
  const inner = page.frames()[1];
  await inner.evaluate("addEventListener('message', ({ data }) => (window.last = data))");
  await page.evaluate("frames[0].postMessage('after', '*')");
  await eventually(async () => expect(await inner.evaluate('window.last')).toBe('after'));
  await frame.locator('#account-button').click();
  await frame.getByRole('dialog').getByRole('heading', { name: 'Sign in', exact: true }).waitFor();
});
