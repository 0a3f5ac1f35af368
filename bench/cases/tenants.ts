/** What writes cost a server that has many scopes open, and what those scopes leave behind. */
import assert from 'node:assert';
import { on, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import WebSocket from 'ws';
import type { Client, FilterInput } from '../../client/index.js';
import type { Metadata } from '../../graph/records.js';
import { median, quantile, ratio, repeat, type BenchOptions, type Finding } from '../findings.js';
import { tokenFor, underRules } from '../load/access.js';
import { openClient } from '../load/clients.js';
import { Publisher } from '../load/publisher.js';
import { MB, ServerProcess } from '../load/server-process.js';
import { inParallel } from '../load/viewer.js';
import { fileOf, patch } from '../stored-graph.js';
import { figure } from '../table.js';

const RULES = [
  { when: { power: true }, power: true },
  { when: {}, nodes: { tenant: { $claim: 'tenant' } }, edges: 'hidden != true' },
  { nodes: { tenant: 0 }, edges: 'hidden != true' },
];
const EVERYTHING: FilterInput = { filter_by_quality: false, max_nodes: null };
const FIRST_TENANT: FilterInput = { where: 'tenant = 0', max_nodes: null };

/** Node `id` belongs to tenant `id % tenants`, and has edges to that tenant's next nodes. */
function tenantsFile(nodeCount: number, tenants: number, edgesANode: number): string {
  const nodes = Array.from({ length: nodeCount }, (_, id) => ({ id, tenant: id % tenants }));
  const links = nodes.flatMap(({ id }) =>
    Array.from({ length: edgesANode }, (_, at) => ({ source: id, target: (id + (at + 1) * tenants) % nodeCount })),
  );
  return fileOf({ nodes, links });
}

function serving<Result>(file: string, use: (server: ServerProcess) => Promise<Result>): Promise<Result> {
  return ServerProcess.during(
    underRules(file, RULES, '--writable', '--default-filter', JSON.stringify(EVERYTHING)),
    use,
  );
}

async function openAs(server: ServerProcess, claims: object, filter = EVERYTHING): Promise<Client> {
  const client = await openClient(server, { credentials: { jwt: await tokenFor(claims) }, filter });
  assert(client.ids.length > 0, 'a view is empty');
  return client;
}

function writeValues(server: ServerProcess, ids: number[], metadata: Metadata): Promise<void> {
  return patch(server.url, { upsert_nodes: ids.map((id) => ({ metadata_id: String(id), metadata })) });
}

const range = (length: number): number[] => Array.from({ length }, (_, at) => at);

function degreesLeftBehind({ quick }: BenchOptions): Promise<Finding[]> {
  const [nodeCount, users] = quick ? [10_000, 20] : [200_000, 500];
  return serving(tenantsFile(nodeCount, users, 2), async (server) => {
    const before = await server.memory();
    await repeat(users, async (tenant) => (await openAs(server, { tenant }, { where: 'degree() = 4' })).close());
    const after = await server.memory();
    const name = `memory that stays after ${users} users have each asked for the degrees in their scope of ${figure(nodeCount)} nodes`;
    return [
      { name, unit: 'MB', samples: [(after.heap - before.heap) / MB], note: 'The aim is within --max-memory-bytes.' },
    ];
  });
}

function moreScopes({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const [nodeCount, fewer, more] = quick ? [10_000, 28, 30] : [100_000, 1400, 1460];
  const unseen = 1999;
  return serving(tenantsFile(nodeCount, 2000, quick ? 2 : 14), async (server) => {
    let [open, tenant] = [0, 0];
    async function costWith(scopes: number): Promise<Finding> {
      await inParallel(scopes - open, 4, (at) => openAs(server, { tenant: open + at }));
      open = scopes;
      const write = () => server.cpuMsOf(() => writeValues(server, [unseen], { tenant: --tenant }));
      await write();
      const name = `CPU for a PATCH of one node that nobody sees, with ${figure(scopes)} scopes open`;
      return { name, unit: 'ms', samples: await repeat(runs, write) };
    }
    const costs = [await costWith(fewer), await costWith(more)];
    return [...costs, ratio('with more scopes ÷ with fewer', costs[1], costs[0], { atMost: 1.5 })];
  });
}

async function unseenWrite({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const [nodeCount, viewers, written] = quick ? [10_000, 30, 1500] : [100_000, 900, 15_000];
  const file = tenantsFile(nodeCount, 200, 2);
  const unseen = range(nodeCount)
    .filter((id) => id % 200 !== 0)
    .slice(0, written);
  const freezes = (claims: object): Promise<number[]> =>
    serving(file, async (server) => {
      await inParallel(viewers, 4, () => openAs(server, claims, FIRST_TENANT));
      const write = (load: number) => server.longestFreezeOf(() => writeValues(server, unseen, { load }));
      await write(-1);
      return repeat(runs, write);
    });
  const name = `the longest freeze: ${viewers} viewers of one scoped view, and a PATCH of ${figure(written)} nodes that they do not see`;
  const scoped = { name, unit: 'ms', samples: await freezes({ tenant: 0 }) };
  const unscoped = { name: 'the same view with no scope', unit: 'ms', samples: await freezes({ power: true }) };
  return [scoped, unscoped, ratio('with a scope ÷ without', scoped, unscoped, { atMost: 1.5 })];
}

function framesUnderFeed({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const [nodeCount, tenants, written, ms] = quick ? [10_000, 20, 900, 1000] : [100_000, 300, 9000, 10_000];
  return serving(tenantsFile(nodeCount, tenants, 10), async (server) => {
    const clients = await inParallel(tenants, 4, (tenant) => openAs(server, { tenant }));
    const watched = [await openAs(server, { power: true }, FIRST_TENANT), ...clients];
    const publisher = await Publisher.open(server.url);
    // One node of each tenant moves.
    const ids = Uint32Array.from(range(tenants));
    let step = 0;
    const move = () =>
      publisher.send({ ids, positions: new Float32Array(tenants * 3).fill(100 * Math.sin(step++ / 10)) });
    const feeds = range(3).map((feed) => range(written).map((at) => feed * written + at));
    const write = (ids: number[]) => () => writeValues(server, ids, { load: step++ });

    const outcomes = await repeat(Math.min(runs, 3), async () => {
      const started = performance.now();
      const times = watched.map(() => [started]);
      const stops = watched.map((client, at) => client.on('frame', () => times[at].push(performance.now())));
      const every = async (pauseMs: number, act: () => Promise<void>): Promise<void> => {
        while (performance.now() < started + ms) await Promise.all([act(), sleep(pauseMs)]);
      };
      await Promise.all([every(25, move), ...feeds.map((ids) => every(0, write(ids)))]);
      for (const stop of stops) stop();
      const ended = performance.now();
      const [ofPowerUser, ...ofTenants] = times.map(({ length }) => length - 1);
      const gaps = times.slice(1).flatMap((own) => own.map((time, at) => (own[at + 1] ?? ended) - time));
      return { ofTenant: Math.min(...ofTenants), ofPowerUser, gap: quantile(gaps, 1) };
    });
    const row = (name: string, unit: string, key: keyof (typeof outcomes)[0]): Finding => ({
      name,
      unit,
      samples: outcomes.map((outcome) => outcome[key]),
    });
    const tenant = row(
      `the worst served of ${tenants} tenants, in ${ms / 1000} s under three feeds of PATCHes of ${figure(written)} nodes`,
      'frames',
      'ofTenant',
    );
    const powerUser = row("a power user who watches one tenant's nodes", 'frames', 'ofPowerUser');
    assert(median(powerUser.samples) > 0, 'the power user got no frames');
    return [
      tenant,
      powerUser,
      ratio("the tenant's frames ÷ the power user's", tenant, powerUser, { atLeast: 0.9 }),
      row("any tenant's longest gap", 'ms', 'gap'),
    ];
  });
}

function edgesLeavingMidView({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const [nodeCount, written] = quick ? [5000, 500] : [20_000, 5000];
  const edgeCount = nodeCount * 20;
  return serving(tenantsFile(nodeCount, 1, 20), async (server) => {
    // They are spread over the later half of the view, which no socket's buffers reach.
    const sources = range(written).map((at) => nodeCount / 2 + Math.floor((at * nodeCount) / 2 / written));
    const write = (metadata: Metadata): Promise<void> =>
      patch(server.url, {
        upsert_edges: sources.map((id) => ({ source: String(id), target: String((id + 1) % nodeCount), metadata })),
      });

    /** A guest stops reading in the middle of its view, the edges are written, and it reads on. */
    async function costOf(hidden: boolean, run: number): Promise<number> {
      await write({ hidden: false, run: null });
      const socket = new WebSocket(`${server.url}/wss`, { maxPayload: 2 ** 30 });
      const messages = on(socket, 'message', { close: ['close'] });
      await once(socket, 'open');
      socket.pause();
      let lastView = '';
      const ms = await server.cpuMsOf(async () => {
        await write({ hidden, run });
        socket.send(JSON.stringify({ type: 'ping', request_id: 1 }));
        socket.resume();
        for await (const [data, isBinary] of messages) {
          const text = isBinary ? '' : String(data);
          if (text.startsWith('{"type":"initialGraphLoad"')) lastView = text;
          if (text.startsWith('{"type":"pong"')) break;
        }
      });
      socket.terminate();
      assert.equal(JSON.parse(lastView).edges.length, edgeCount - (hidden ? written : 0));
      return ms;
    }
    const costs = await repeat(Math.min(runs, 3), async (run) => [await costOf(true, run), await costOf(false, run)]);
    const name = `CPU when ${figure(written)} of ${figure(edgeCount)} edges leave the scope while a plain client's view is under way`;
    const leaving = { name, unit: 'ms', samples: costs.map(([cost]) => cost) };
    const staying = { name: 'when they are written and stay', unit: 'ms', samples: costs.map(([, cost]) => cost) };
    return [leaving, staying, ratio('leaving ÷ staying', leaving, staying, { atMost: 2 })];
  });
}

export async function run(options: BenchOptions): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const measure of [degreesLeftBehind, moreScopes, unseenWrite, framesUnderFeed, edgesLeavingMidView]) {
    findings.push(...(await measure(options)));
  }
  return findings;
}
