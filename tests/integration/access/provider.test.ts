import { decodeJwt, exportJWK, generateKeyPair, SignJWT } from 'jose';
import { createPublicKey } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterThisTest, eventually } from '../../support/cleanup.js';
import { startProvider } from '../../support/oidc.js';
import { serve } from '../../support/server.js';

type Server = Awaited<ReturnType<typeof serve>>;

const CLOSED_GRAPH = { graph: { nodes: [{ id: 'a' }] }, requireAuth: true };
const read = (server: Server, token: string) => server.call('GET', '/api/nodes/a', undefined, `Bearer ${token}`);
const encoded = (part: unknown) => Buffer.from(JSON.stringify(part)).toString('base64url');

async function signedIn(server: Server, token: string) {
  const peer = await server.open();
  expect(await peer.request({ type: 'authenticate', token })).toMatchObject({ type: 'authenticate_success' });
  return peer;
}

/** Serves that JSON at every path, and counts the requests. */
async function keyServer(json: object) {
  const site = { url: '', requests: 0 };
  const server = createServer((_, response) => (site.requests++, response.end(JSON.stringify(json))));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterThisTest(() => server.close().closeAllConnections());
  return Object.assign(site, { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/keys` });
}

test("a provider's user signs in on a socket and over HTTP, and keeps a filter", async () => {
  const provider = await startProvider();
  const server = await serve({ ...CLOSED_GRAPH, ...provider.options });
  expect((await server.call('GET', '/api/auth/config', undefined, null)).body).toMatchObject({
    requireAuth: true,
    oidc: { issuer: provider.issuer, clientId: provider.options.oidcClientId },
  });
  const peer = await signedIn(server, await provider.tokenFor('ada'));
  await peer.setFilter({ max_nodes: 7 });
  await peer.next('filter_saved');
  const token = await provider.tokenFor('ada');
  const again = await (await server.open('plain')).request({ type: 'authenticate', token });
  expect(again).toMatchObject({ pubkey: 'jwt:ada', filter: { max_nodes: 7 } });
  expect((await read(server, token)).status).toBe(200);
  expect((await provider.requests())['/jwks']).toBe(1);
});

test('a new key works at once, and a withdrawn one stops when the keys are next fetched', async () => {
  const provider = await startProvider();
  const server = await serve({ ...CLOSED_GRAPH, ...provider.options });
  const tokens = [await provider.tokenFor('ada')];
  const statuses = async () => {
    const replies = [];
    for (const token of tokens) replies.push(await read(server, token));
    return replies.map(({ status }) => status);
  };
  expect(await statuses()).toEqual([200]);
  await provider.rotateKey({ keepsOld: true });
  tokens.unshift(await provider.tokenFor('ada'));
  expect(await statuses()).toEqual([200, 200]);
  await provider.rotateKey({ keepsOld: false });
  tokens.unshift(await provider.tokenFor('ada'));
  expect(await statuses()).toEqual([200, 401, 401]);
});

test('while the provider is away, connections stay and known keys work; a new key works once it is back', async () => {
  const provider = await startProvider();
  const server = await serve({ ...CLOSED_GRAPH, ...provider.options });
  const known = await provider.tokenFor('ada');
  const peer = await signedIn(server, known);
  await provider.rotateKey({ keepsOld: true });
  const unknown = await provider.tokenFor('ada');
  await provider.stop();
  const lateServer = await serve({ ...CLOSED_GRAPH, ...provider.options });

  expect(await read(server, unknown)).toMatchObject({ status: 503, body: { error: 'unavailable' } });
  expect((await read(server, known)).status).toBe(200);
  expect((await read(lateServer, known)).status).toBe(503);
  expect((await peer.setFilter({})).data.visible_nodes).toBe(1);
  expect(server.logged.filter(({ message }) => message.includes('cannot be fetched'))).toHaveLength(1);
  await provider.start();
  for (const one of [server, lateServer])
    await eventually(async () => expect((await read(one, unknown)).status).toBe(200));
});

test('forged and misdirected tokens are refused, cause few fetches, and are not logged', async () => {
  const [provider, another] = await Promise.all([startProvider(), startProvider()]);
  const { options, issuer } = provider;
  const server = await serve({ ...CLOSED_GRAPH, ...options });
  const good = await provider.tokenFor('ada');
  const claims = decodeJwt(good);
  const [realKey] = ((await (await fetch(`${issuer}/jwks`)).json()) as { keys: { kid: string }[] }).keys;
  const realPem = createPublicKey({ key: realKey, format: 'jwk' }).export({ type: 'spki', format: 'pem' });
  const own = await generateKeyPair('ES256');
  const jwk = { ...(await exportJWK(own.publicKey)), kid: 'own' };
  const site = await keyServer({ keys: [jwk] });
  const forged = (header: object, key: CryptoKey | Uint8Array = own.privateKey, payload = claims) =>
    new SignJWT(payload).setProtectedHeader({ alg: 'ES256', ...header }).sign(key);

  const withSecret = await serve({ ...CLOSED_GRAPH, ...options, jwtSecret: 'x'.repeat(32) });
  const ofOtherAudience = await serve({ ...CLOSED_GRAPH, ...options, jwtAudience: 'another service' });
  const withKeysOfAnother = await serve({ ...CLOSED_GRAPH, ...options, jwksUrl: `${another.issuer}/jwks` });
  const ownSite = await keyServer({ keys: [jwk] });
  const withOwnKeys = await serve({ ...CLOSED_GRAPH, jwksUrl: ownSite.url });
  const publicKeyAsSecret = await forged({ alg: 'HS256', kid: realKey.kid }, Buffer.from(realPem));
  const cases: [Server, string, RegExp][] = [
    [server, `${encoded({ alg: 'none' })}.${encoded(claims)}.`, /algorithm/],
    [server, publicKeyAsSecret, /algorithm/],
    [withSecret, publicKeyAsSecret, /signature is not valid/],
    [server, await forged({ kid: realKey.kid }), /signature is not valid/],
    [server, await forged({ kid: 'own' }), /unknown key id/],
    [server, await forged({ kid: 'own', jku: site.url }), /key of its own/],
    [server, await forged({ kid: 'own', x5u: site.url }), /key of its own/],
    [server, await forged({ jwk }), /key of its own/],
    [ofOtherAudience, good, /audience/],
    [withKeysOfAnother, await another.tokenFor('ada'), /issuer/],
    [withOwnKeys, await forged({ kid: 'own' }, undefined, { sub: 'ada' }), /no valid exp/],
  ];
  for (const [to, token, reason] of cases) {
    const message = expect.stringMatching(reason);
    expect(await read(to, token)).toEqual({ status: 401, body: { error: 'auth_failed', message } });
    expect(await (await to.open()).request({ type: 'authenticate', token })).toMatchObject({
      code: 'auth_failed',
      message,
    });
    expect(JSON.stringify(to.logged)).not.toContain(token.split('.')[1]);
  }
  expect([(await read(withSecret, good)).status, site.requests]).toEqual([200, 0]);

  const [before, startedAt] = [ownSite.requests, performance.now()];
  for (let kid = 0; kid < 30; kid++)
    expect((await read(withOwnKeys, await forged({ kid: `${kid}` }))).status).toBe(401);
  expect(ownSite.requests - before).toBeLessThanOrEqual(3 + (performance.now() - startedAt) / 5000);
});

test('an issuer that is spelled otherwise than the provider says is named in the log', async () => {
  const { options } = await startProvider();
  const server = await serve({ ...CLOSED_GRAPH, ...options, jwtIssuer: `${options.jwtIssuer}/` });
  await eventually(() => expect(JSON.stringify(server.logged)).toContain('--jwt-issuer must be exactly that'));
});
