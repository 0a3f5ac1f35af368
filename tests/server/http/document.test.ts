import SwaggerParser from '@apidevtools/swagger-parser';
import type { ServerOptions } from '../../../server/options.js';
import { makeKey } from '../../support/nostr.js';
import { serve } from '../../support/server.js';
import { refusal, startApi } from './api.js';
import { operationsOf } from './conformance.js';

test('a standard validator accepts the OpenAPI document', async () => {
  const { document } = await startApi();
  await expect(SwaggerParser.validate(document)).resolves.toMatchObject({ openapi: '3.1.0' });
});

test('every route in the document answers as the document says', async () => {
  const key = makeKey();
  const { ask, signIn, document, succeeded } = await startApi({ powerUsers: [key.pubkey] });
  const auth = await signIn(key);
  // The token must outlast the rest, so signing out comes last.
  const operations = operationsOf(document).sort(
    (a, b) => Number(a.operationId === 'signOut') - Number(b.operationId === 'signOut'),
  );
  for (const { method, path, requestBody } of operations) {
    const body = requestBody && (path === '/api/graph' ? { remove_nodes: ['tax'] } : { max_nodes: 5 });
    const query = path === '/api/edges' ? '?node=total' : '';
    await ask(method, path.replace(/\{\w+\}/, 'cart') + query, { auth, body });
  }
  expect(operations).toHaveLength(28);
  expect(succeeded).toEqual(new Set(operations.map(({ operationId }) => operationId)));
});

test('a server in trouble is alive, but not ready, and says why', async () => {
  const { call, backend } = await serve();
  backend.trouble = () => 'the store is away';
  expect(await call('GET', '/healthz')).toEqual({ status: 200, body: { status: 'ok' } });
  expect(await call('GET', '/readyz')).toEqual({
    status: 503,
    body: { error: 'unavailable', message: 'the store is away' },
  });
});

test('an unknown route is a 404, and a wrong method a 405 that names the right ones', async () => {
  const { ask } = await startApi();
  for (const path of ['/nowhere', '/api/nodes/', '/../package.json', '/api/graph/data/more']) {
    expect(await ask('GET', path)).toMatchObject(refusal(404, 'not_found'));
  }
  expect(await ask('POST', '/api/graph/stats')).toMatchObject({
    ...refusal(405, 'method_not_allowed', 'GET'),
    headers: { allow: 'GET, HEAD, OPTIONS' },
  });
});

test('the viewer comes under a strict policy, and is not sent again to a browser that has it', async () => {
  const { ask } = await startApi();
  const page = await ask('GET', '/?preset=any');
  expect(page.bytes.toString()).toMatch(/src="(\.\/)?main\.js"/);
  expect(page.headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
  const { headers } = await ask('GET', '/main.js');
  const again = await ask('GET', '/main.js', { headers: { 'if-none-match': headers.etag! } });
  expect([again.status, again.bytes.length]).toEqual([304, 0]);
});

test('the viewer may reach an OpenID provider only if it signs in there', async () => {
  const connectsTo = async (options: ServerOptions) =>
    /connect-src ([^;]*)/.exec(
      (await (await startApi(options)).ask('GET', '/')).headers['content-security-policy'] as string,
    )[1];
  const jwt = { jwtIssuer: 'http://127.0.0.1:1/realm', jwtAudience: 'graph', jwtSecret: 's'.repeat(32) };
  expect(await connectsTo(jwt)).toBe("'self'");
  expect(await connectsTo({ ...jwt, oidcClientId: 'viewer' })).toBe("'self' http://127.0.0.1:1 https:");
});

test('the client is served as one module, which a page from an allowed origin may import', async () => {
  const origin = 'https://app.example';
  const { ask } = await startApi({ allowOrigins: [origin] });
  const { headers, bytes } = await ask('GET', '/client.js', { headers: { origin } });
  expect(headers).toMatchObject({
    'access-control-allow-origin': origin,
    'content-type': 'text/javascript; charset=utf-8',
  });
  expect(bytes.toString()).toMatch(/export ?\{[^}]*\bconnect\b/);
});
