/** Whatever clients ask for within the other limits is served or refused, and never ends the server. */
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, temporaryFolder } from '../../support/cleanup.js';
import { JWT_SECRET, rulesFile, signJwt } from '../../support/jwt.js';
import type { Peer } from '../../support/peer.js';
import { serveProcess } from '../../support/process.js';

const BUDGET_BYTES = 16 * 2 ** 20;
const BUDGET = ['--max-memory-bytes', String(BUDGET_BYTES)];
const ONE_NODE = { nodes: [{ id: 1, owner: 'ada' }] };

type Server = Awaited<ReturnType<typeof serveUnderSmallHeap>>;

function serveUnderSmallHeap(graph: object, ...flags: string[]) {
  const file = join(temporaryFolder(), 'graph.json');
  writeFileSync(file, JSON.stringify(graph));
  return serveProcess([file, '--layout', 'none', '--max-sign-ins-per-second', '1000000', ...flags], {
    nodeFlags: ['--max-old-space-size=256'],
    env: { SIEVECAST_JWT_SECRET: JWT_SECRET },
  });
}

async function budgetUsed(server: Server) {
  const { body } = await server.call('GET', '/metrics');
  const kinds = [...(body as string).matchAll(/^sievecast_budget_used_bytes\{kind="[^"]+"\} (\S+)/gm)];
  if (kinds.length === 0) throw new Error('/metrics has no sievecast_budget_used_bytes');
  return kinds.reduce((sum, [, bytes]) => sum + Number(bytes), 0);
}

const UUIDS = Array.from({ length: 9999 }, () => randomUUID());
/** Each is another filter, of 10,000 entries. */
const longFilter = () => ({ where: { owner: { $in: [randomUUID(), ...UUIDS] } } });
const outcomeOf = (reply: { type: string; code?: string }) => reply.code ?? reply.type;

test('300 viewers with a list of 10,000 UUIDs each are served or refused, under a heap of 256 MB', async () => {
  const server = await serveUnderSmallHeap(ONE_NODE);
  const outcomes: string[] = [];
  while (outcomes.length < 300) outcomes.push(outcomeOf(await (await server.open()).setFilter(longFilter())));

  expect(outcomes.slice(0, 10)).toEqual(Array(10).fill('filter_update_success'));
  expect(outcomes.filter((outcome) => !['filter_update_success', 'limit_reached'].includes(outcome))).toEqual([]);
  expect((await server.watch()).ids).toEqual([1]);
});

test('a filter past the memory budget is refused by the name of the flag, and fits once others have left', async () => {
  const server = await serveUnderSmallHeap(ONE_NODE, ...BUDGET);
  const late = await server.watch();
  const served: Peer[] = [];
  // The text of 100 such filters alone is over twice the budget.
  while (served.length < 100) {
    const peer = await server.open();
    if ((await peer.setFilter(longFilter())).type === 'error') break;
    served.push(peer);
  }

  expect(await late.setFilter(longFilter())).toMatchObject({
    code: 'limit_reached',
    message: expect.stringContaining('--max-memory-bytes'),
  });
  expect(late.ids).toEqual([1]);
  const used = await budgetUsed(server);
  expect(used).toBeGreaterThan(BUDGET_BYTES / 2);
  expect(used).toBeLessThanOrEqual(BUDGET_BYTES);

  await Promise.all(served.map((peer) => peer.close()));
  await eventually(async () => expect(await budgetUsed(server)).toBeLessThan(BUDGET_BYTES / 2));
  expect(outcomeOf(await late.setFilter(longFilter()))).toBe('filter_update_success');
  expect(late.ids).toEqual([]);
});

test('users who look once at the degrees in their own scope, and leave, are all served within the budget', async () => {
  const [nodeCount, users] = [25_000, 200];
  // Each user sees a star, whose hub has the user's number as its id. The degrees of all scopes are over the budget.
  const nodes = Array.from({ length: nodeCount }, (_, id) => ({ id, tenant: id % users }));
  const links = nodes.slice(users).map(({ id, tenant }) => ({ source: tenant, target: id }));
  const { path } = rulesFile([{ when: {}, nodes: { tenant: { $claim: 'tenant' } } }]);
  const server = await serveUnderSmallHeap({ nodes, links }, '--access', path, ...BUDGET);

  for (let tenant = 0; tenant < users; tenant++) {
    const peer = await server.open();
    peer.send({ type: 'authenticate', token: await signJwt({ sub: `user ${tenant}`, tenant }) });
    peer.send({ type: 'filter_update', filter: { where: `degree() = ${nodeCount / users - 1}` } });
    await peer.request({ type: 'subscribe_position_updates' });
    expect([peer.ids, peer.messages.filter(({ type }) => type === 'error')]).toEqual([[tenant], []]);
    await peer.close();
  }
  expect(await budgetUsed(server)).toBeLessThanOrEqual(BUDGET_BYTES);
});

test('a CSV of 10,000 nodes with an attribute each is streamed or refused, within a budget of a sixth of it', async () => {
  const nodes = Array.from({ length: 10_000 }, (_, id) => ({ id, [`a${id}`]: id }));
  const server = await serveUnderSmallHeap({ nodes }, ...BUDGET);
  const response = await fetch(`${server.url}/api/graph/query?to=csv`, { method: 'POST', body: '{}' });
  expect(await budgetUsed(server)).toBeLessThanOrEqual(BUDGET_BYTES);

  const text = await response.text();
  const outcome = response.ok ? `${text.trimEnd().split('\n').length} lines` : JSON.parse(text).error;
  expect(['10001 lines', 'limit_reached']).toContain(outcome);
  expect((await server.call('GET', '/api/graph/stats')).body.nodes).toBe(10_000);
});

describe('under a heap of 96 MB', () => {
  /** Writes batches until one is refused. */
  async function fill(nodeOf: (at: number) => object) {
    const flags = ['--layout', 'none', '--data-dir', temporaryFolder()];
    const server = await serveProcess(flags, { nodeFlags: ['--max-old-space-size=96'] });
    for (let first = 0; ; first += 200) {
      const upsert_nodes = Array.from({ length: 200 }, (_, at) => ({
        metadata_id: `n${first + at}`,
        ...nodeOf(first + at),
      }));
      const { status, body } = await server.call('PATCH', '/api/graph', { upsert_nodes });
      if (status !== 200) return { server, count: first, refusal: body };
    }
  }
  const ownKeys = (at: number, count: number) =>
    Object.fromEntries(Array.from({ length: count }, (_, key) => [`k${at}_${key}`, key]));

  test.each([
    ['keys of their own', (at: number) => ownKeys(at, 50)],
    [
      'small nested objects with keys of their own',
      (at: number) => ({ parts: [1, 2, 3, 4].map((part) => ownKeys(at * 5 + part, 12)) }),
    ],
    ['long types of their own', (at: number) => ({ node_type: `${at}`.padEnd(4000, 'x') })],
  ])(
    'nodes with %s are refused once the graph is full, and it can still be read, moved and emptied',
    async (_, nodeOf) => {
      const { server, count, refusal } = await fill(nodeOf);
      expect(refusal).toMatchObject({
        error: 'limit_reached',
        message: expect.stringContaining('--max-old-space-size'),
      });
      expect(count).toBeGreaterThan(2000);

      const exported = await fetch(`${server.url}/api/graph/query?to=graphml`, { method: 'POST', body: '{}' });
      await exported.body!.cancel();
      expect([200, 429]).toContain(exported.status);
      expect((await server.call('GET', '/api/graph/stats')).body.nodes).toBe(count);
      await server.patch({ upsert_nodes: [{ metadata_id: `n${count - 1}`, x: 5, y: 5 }] });
      await server.patch({ remove_nodes: ['n0'] });
    },
  );
});
