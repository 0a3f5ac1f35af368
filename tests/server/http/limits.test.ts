import fc from 'fast-check';
import { once } from 'node:events';
import { DEFAULT_LIMITS } from '../../../protocol/limits.js';
import { makeKey } from '../../support/nostr.js';
import { POWER, refusal, startApi } from './api.js';

const CHUNKED = { 'transfer-encoding': 'chunked' };

test.each([
  ['PATCH', '/api/graph', DEFAULT_LIMITS.maxBodyBytes, '--max-body-bytes'],
  ['PUT', '/api/presets/a', DEFAULT_LIMITS.maxMessageBytes, '--max-message-bytes'],
])('%s %s takes %d bytes, and one more is refused by the name %s', async (method, path, limit, flag) => {
  const { ask, open, answerTo } = await startApi();
  const tooLarge = refusal(413, 'too_large', flag);
  const chunked = () => open(method, path, { auth: POWER, headers: CHUNKED });
  expect((await ask(method, path, { auth: POWER, body: '{}'.padEnd(limit) })).status).toBe(200);
  expect((await answerTo(chunked().end('{}'.padEnd(limit)))).status).toBe(200);
  expect(await ask(method, path, { auth: POWER, body: '{}'.padEnd(limit + 1) })).toMatchObject(tooLarge);

  // Neither of these two bodies ever ends.
  const announced = open(method, path, { auth: POWER, headers: { 'content-length': `${limit + 1}` } });
  announced.flushHeaders();
  expect(await answerTo(announced)).toMatchObject(tooLarge);
  const endless = chunked();
  endless.write('{}'.padEnd(limit + 1));
  expect(await answerTo(endless)).toMatchObject(tooLarge);
});

test('nesting and strings pass at their limits, and are refused above', async () => {
  const { ask } = await startApi();
  const put = (body: unknown) => ask('PUT', '/api/nodes/a', { auth: POWER, body });
  const nested = (levels: number) => `${'{"a":'.repeat(levels)}1${'}'.repeat(levels)}`;
  expect((await put(nested(32))).status).toBe(200);
  expect(await put(nested(33))).toMatchObject(refusal(400, 'invalid_request', '--max-nesting'));
  expect(await put('['.repeat(5_000_000))).toMatchObject(refusal(400, 'invalid_request', '--max-nesting'));
  expect((await put({ label: 'x'.repeat(4096) })).status).toBe(200);
  expect(await put({ label: 'x'.repeat(4097) })).toMatchObject(
    refusal(400, 'invalid_request', '--max-string-length', 'label'),
  );
});

test.each([
  ['maxRequestsPerSecond', '--max-requests-per-second'],
  ['maxSignInsPerSecond', '--max-sign-ins-per-second'],
])('%s allows its burst to each address, and no more', async (limit, flag) => {
  const { ask } = await startApi({ limits: { [limit]: 5 }, trustProxy: true });
  const from = (address: string) =>
    ask('POST', '/api/auth/nostr', { auth: 'Nostr x', headers: { 'x-forwarded-for': address } });
  const stoppedClock = jest.spyOn(performance, 'now').mockReturnValue(performance.now());
  try {
    for (let count = 0; count < 5; count++) expect((await from('198.51.100.1')).status).toBe(401);
    const refused = { ...refusal(429, 'rate_limited', flag), headers: { 'retry-after': '1' } };
    expect(await from('198.51.100.1')).toMatchObject(refused);
    expect((await from('198.51.100.2')).status).toBe(401);
  } finally {
    stoppedClock.mockRestore();
  }
});

test("a stranger's body is refused before it has arrived", async () => {
  const { open, answerTo, signIn } = await startApi();
  const strangers = [
    [undefined, 401],
    ['Bearer wrong', 401],
    ['Nostr wrong', 401],
    [await signIn(makeKey()), 403],
  ] as const;
  for (const [auth, status] of strangers) {
    const request = open('PATCH', '/api/graph', { auth, headers: CHUNKED });
    request.write('{"remove_nodes":');
    expect((await answerTo(request)).status).toBe(status);
  }
});

test('unfinished bodies share a bounded pool, which shuts out neither small bodies nor power users', async () => {
  const { ask, open, answerTo, signIn } = await startApi({ limits: { maxBodyBytes: 100_000 } });
  const auth = await signIn(makeKey());
  const [path, large] = ['/api/settings/user/filter', '{}'.padEnd(100_000)];
  const unfinished = Array.from({ length: 5 }, () => open('PUT', path, { auth, headers: CHUNKED }));
  const answers = unfinished.map((request) => answerTo(request));
  for (const request of unfinished) request.write(large);
  expect(await Promise.race(answers)).toMatchObject(refusal(429, 'rate_limited', '--max-body-bytes'));
  expect((await ask('PUT', path, { auth, body: {} })).status).toBe(200);
  expect((await ask('PATCH', '/api/graph', { auth: POWER, body: large })).status).toBe(200);
  for (const request of unfinished) request.end();
  await Promise.all(answers);
  expect((await ask('PUT', path, { auth, body: large })).status).toBe(200);
});

test('a body that arrives a byte at a time is whole, and one that is cut short changes nothing', async () => {
  const { ask, open, answerTo } = await startApi();
  const cutShort = open('PUT', '/api/nodes/cut', { auth: POWER, headers: { 'content-length': '3' } });
  await new Promise((resolve) => cutShort.write('{}', resolve));
  await once(cutShort.destroy(), 'error');

  const label = 'é🕸'.repeat(500);
  const trickle = open('PUT', '/api/nodes/slow', { auth: POWER, headers: CHUNKED });
  for (const byte of Buffer.from(JSON.stringify({ label }))) trickle.write(Buffer.of(byte));
  expect((await answerTo(trickle.end())).status).toBe(200);
  expect((await ask('GET', '/api/nodes/slow')).json.label).toBe(label);
  expect((await ask('GET', '/api/nodes/cut')).status).toBe(404);
});

test('any body, however mangled, is taken or refused with a 400', async () => {
  const { ask } = await startApi({ limits: { maxRequestsPerSecond: 1e6 } });
  const node = { metadata_id: 'a', label: 'A', quality_score: 0.5, modified_at: '2025-01-31', x: 1, metadata: {} };
  const edge = { source: 'a', target: 'b', edge_type: 'T', weight: 1, metadata: {} };
  const spoiled = (item: object) =>
    fc
      .tuple(fc.constantFrom(...Object.keys(item), '__proto__'), fc.jsonValue())
      .map(([field, value]) => ({ ...item, [field]: value }));
  const batchOf = (node: object, edge: object) => ({
    upsert_nodes: [node],
    upsert_edges: [edge],
    remove_edges: [edge],
  });
  const json = fc.oneof(
    fc.jsonValue(),
    spoiled(node),
    spoiled(batchOf(node, edge)),
    spoiled(node).map((bad) => batchOf(bad, edge)),
    spoiled(edge).map((bad) => batchOf(node, bad)),
    spoiled({ max_nodes: 1, domains: [], selected_node_ids: [], filter_mode: 'or' }),
  );
  const whole = json.map((value) => Buffer.from(JSON.stringify(value)));
  const mangled = fc
    .tuple(whole, fc.nat(), fc.nat(255))
    .map(([bytes, at, byte]) => Buffer.from(bytes).fill(byte, at % bytes.length, (at % bytes.length) + 1));
  const body = fc.oneof(
    { weight: 4, arbitrary: whole },
    mangled,
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  );
  const statuses = new Set<number>();
  const property = fc.asyncProperty(body, async (body) => {
    for (const [method, path] of [
      ['PATCH', '/api/graph'],
      ['PUT', '/api/nodes/a'],
      ['PUT', '/api/presets/a'],
    ]) {
      statuses.add((await ask(method, path, { auth: POWER, body })).status);
    }
  });
  await fc.assert(property, { seed: 8, numRuns: 200 });
  expect([...statuses].sort()).toEqual([200, 400]);
  expect((await ask('GET', '/api/graph/data')).status).toBe(200);
});
