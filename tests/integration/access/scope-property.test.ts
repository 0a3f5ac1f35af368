/* eslint-disable @typescript-eslint/no-explicit-any -- replies are compared, not typed */
/** Every reply of a server with rules is what a server that holds only the user's scope gives. */
import { eventually } from '../../support/cleanup.js';
import { JWT_SECRET, rulesFile, signJwt } from '../../support/jwt.js';
import { DIALECTS, records, type Peer } from '../../support/peer.js';
import { API_KEY, serve } from '../../support/server.js';
import { generatorOf, KEYS, PRESETS, reachOf, rulesOf, USERS, type Reach } from './tenants.js';

type Server = Awaited<ReturnType<typeof serve>>;
type Generator = ReturnType<typeof generatorOf>;
type Request = { method: string; target: string; body?: unknown };

const SEEDS = Array.from({ length: Number(process.env.SCOPE_SEEDS ?? 4) }, (_, seed) => seed);
const ROUNDS = 10;
const UNLIMITED = { maxRequestsPerSecond: 1e6, maxSignInsPerSecond: 1e6, maxMessagesPerSecond: 1e6 };
const OPTIONS = { jwtSecret: JWT_SECRET, dataDir: null, rate: 120, limits: UNLIMITED };
/** These describe the server itself. They must name no node or attribute. */
const ABOUT_THE_SERVER = ['/metrics', '/openapi.json'];

/** A route that takes a parameter or a body that is not listed here fails the test. */
function inputsOf(make: Generator): Record<string, () => unknown> {
  return {
    metadata_id: make.key,
    node: make.key,
    name: () => make.pick(Object.keys(PRESETS)),
    file: () => 'missing.js',
    q: () => make.pick(['', 'sun', 'moon 1', 'n1', 'n2']),
    limit: () => 2 + make.below(20),
    cursor: () => '',
    to: () => make.pick(['json', 'graphml', 'gexf', 'csv', 'dot']),
    'body of /api/graph/query': make.filter,
    'body of /api/settings/user/filter': make.filter,
    'body of /api/presets/{name}': make.filter,
    'body of /api/nodes/{metadata_id}': () => ({ label: 'mine now' }),
    'body of /api/graph': () => ({ remove_nodes: [make.key()] }),
  };
}

function requestsOf({ paths }: any, make: Generator): Request[] {
  const inputs = inputsOf(make);
  function input(name: string) {
    if (!inputs[name]) throw new Error(`this test makes no ${name}: add it to inputsOf`);
    return inputs[name]();
  }
  return Object.entries<any>(paths).flatMap(([path, operations]) =>
    Object.entries<any>(operations).map(([method, { parameters, requestBody }]) => {
      const names: string[] = parameters.filter((one: any) => one.in === 'query').map((one: any) => one.name);
      const query = names.map((name) => `${name}=${input(name)}`).join('&');
      const target = path.replace(/\{(\w+)\}/, (_, name) => `${input(name)}`) + (query && `?${query}`);
      return { method: method.toUpperCase(), target, body: requestBody && input(`body of ${path}`) };
    }),
  );
}

async function send({ url }: Server, { method, target, body }: Request, token?: string, etag?: string) {
  const headers = { ...(token && { authorization: `Bearer ${token}` }), ...(etag && { 'if-none-match': etag }) };
  const response = await fetch(url + target, { method, headers, body: JSON.stringify(body) });
  const header = (name: string) => response.headers.get(name) ?? undefined;
  return {
    status: response.status,
    text: await response.text(),
    etag: header('etag'),
    caching: header('cache-control'),
  };
}

/** Follows the cursors. The text is cut into records, so that a difference is easy to read. */
async function pagesOf(server: Server, request: Request, token?: string): Promise<object[]> {
  const { text, ...reply } = await send(server, request, token);
  const page = { ...reply, records: request.target.startsWith('/api/') ? text.split(/(?<=\},|\n)/) : text };
  const cursor = /"next_cursor":"([^"]+)"/.exec(text)?.[1];
  if (cursor === undefined) return [page];
  const target = request.target.replace(/cursor=[^&]*/, `cursor=${encodeURIComponent(cursor)}`);
  return [page, ...(await pagesOf(server, { ...request, target }, token))];
}

async function wholeGraphOf(server: Server) {
  const { nodes } = (await server.call('POST', '/api/graph/query', { enabled: false })).body;
  return { nodes: nodes as any[], edges: [...server.engine.live.graph.edgeRecords()] };
}

/** A new server with no rules, which never saw anything else. */
async function serveOnly(whole: { nodes: any[]; edges: any[] }, reach: Reach, presets: any[]) {
  function withoutHidden({ metadata = {}, ...item }: any) {
    const shown = Object.entries(metadata).filter(([key]) => !reach.hidden.includes(key));
    return shown.length > 0 ? { ...item, metadata: Object.fromEntries(shown) } : item;
  }
  const nodes = whole.nodes.filter(({ metadata }) => reach.node(metadata));
  const keys = new Map(nodes.map(({ id, metadata_id }) => [id, metadata_id]));
  const edges = whole.edges
    .filter((edge) => keys.has(edge.source) && keys.has(edge.target) && reach.edge(edge))
    .map((edge) => ({ ...withoutHidden(edge), source: keys.get(edge.source), target: keys.get(edge.target) }));
  const graph = { nodes: nodes.map(withoutHidden) };
  const server = await serve({ ...OPTIONS, graph, writable: true, users: reach.mayDrag ? 'anyone' : undefined });
  // A write keeps the order of the edges, which some replies show.
  await server.patch({ upsert_edges: edges });
  for (const { name, filter } of presets) {
    if (reach.presets.includes(name)) await server.call('PUT', `/api/presets/${name}`, filter);
  }
  return { ...server, ids: new Set(keys.keys()) };
}

function viewOf(peer: Peer) {
  const edges = [...peer.edges.values()].map((edge) => JSON.stringify(edge)).sort();
  const rounded = (id: number) => peer.positions.get(id)!.map((value) => Math.round(value) + 0);
  return { nodes: peer.ids.map((id) => ({ ...peer.nodes.get(id), at: rounded(id) })), edges };
}

const comparable = ({ timestamp, request_id, ...reply }: any) => reply;

test.each(SEEDS)('a server with rules answers as one that holds only the scope (%i)', async (seed) => {
  const make = generatorOf(seed);
  let isStrict = false;
  const file = rulesFile(rulesOf(isStrict));
  const ruled = await serve({ ...OPTIONS, graph: {}, writable: true, access: file.path });
  const upsert_nodes = Array.from({ length: KEYS }, (_, at) => make.node(`n${at}`));
  await ruled.patch({ upsert_nodes, upsert_edges: Array.from({ length: KEYS * 5 }, () => make.edge(make.key)) });
  for (const [name, filter] of Object.entries(PRESETS)) await ruled.call('PUT', `/api/presets/${name}`, filter);
  const { presets } = (await ruled.call('GET', '/api/presets')).body;
  const document = (await ruled.call('GET', '/openapi.json')).body;
  const publisher = await ruled.publisher();

  // These connections live through all the rounds. Those to each server of a scope are new.
  const peers = await Promise.all(DIALECTS.map((dialect) => ruled.watch(dialect)));
  const settings: Record<string, object> = {};
  const heldReplies = new Map<string, { etag?: string; text: string }>();
  let user: string | undefined;
  let token: string | undefined;
  let tokensMade = 0;
  let nodesSeen = 0;
  const newToken = async () => user && signJwt({ sub: user, jti: ++tokensMade, ...USERS[user] });

  const events = {
    async signIn() {
      user = make.pick([...Object.keys(USERS), 'ada', 'bob']);
      token = await newToken();
      for (const peer of peers) await peer.request({ type: 'authenticate', token });
      // A saved filter may have come into force.
      for (const peer of peers) await peer.request(settings.filter_update);
    },
    async signOut() {
      if (token) await send(ruled, { method: 'DELETE', target: '/api/auth/nostr' }, token);
      user = token = undefined;
    },
    async changeGraph() {
      await ruled.patch(make.patch((await wholeGraphOf(ruled)).nodes.map((node) => node.metadata_id)));
    },
    async changeRules() {
      file.write(rulesOf((isStrict = !isStrict)));
      await ruled.backend.accounts.reloadRules();
    },
    async moveNodes() {
      const { nodes } = await wholeGraphOf(ruled);
      const rows = nodes.filter(() => make.random() < 0.5).map(({ id }) => [id, ...Object.values(make.position())]);
      // The error for the unknown id tells that the message was read.
      publisher.send(records([...rows, [9999, 0, 0, 0]]));
      await publisher.next('error');
    },
  };
  settings.filter_update = { type: 'filter_update', filter: { filter_by_quality: false } };

  async function compareSockets(scoped: Server & { ids: Set<number> }) {
    const others = await Promise.all(DIALECTS.map((dialect) => scoped.watch(dialect)));
    for (const other of others) {
      if (token) await other.request({ type: 'authenticate', token });
      for (const message of Object.values(settings)) await other.request(message);
    }
    for (const peer of peers) {
      await peer.sync();
      expect(peer.ids.filter((id) => !scoped.ids.has(id))).toEqual([]);
    }
    await eventually(() => expect(peers.map(viewOf)).toEqual(others.map(viewOf)), 10);

    const drag = { nodeId: make.id(), position: make.position() };
    const messages: any[] = [
      make.pick([make.viewport, make.attributes])(),
      { type: 'filter_update', preset: make.pick([...Object.keys(PRESETS), 'missing']) },
      { type: 'nodeDragStart', data: drag },
      { type: 'nodeDragEnd', data: drag },
      ...[1, 2, 3].map(() => ({ type: 'filter_update', filter: make.filter() })),
    ];
    for (const message of messages) {
      const ask = async (peer: Peer) => ({ message, reply: comparable(await peer.request(message)) });
      const replies = await Promise.all(peers.map(ask));
      expect(replies).toEqual(await Promise.all(others.map(ask)));
      await eventually(() => expect([message, peers.map(viewOf)]).toEqual([message, others.map(viewOf)]), 10);
      nodesSeen += peers[0].nodes.size;
      if (message.type === 'filter_update') {
        if (replies[0].reply.filter) settings.filter_update = { type: message.type, filter: replies[0].reply.filter };
      } else if (!message.data) settings[message.type] = message;
    }

    // A plain frame holds every node of the view, so it is the same byte for byte.
    const plainFrame = async ([peer]: Peer[]) => {
      const frames = peer.nextFrames();
      peer.send({ type: 'request_full_snapshot' });
      return (await frames)[0];
    };
    if (peers[0].nodes.size > 0) expect(await plainFrame(peers)).toEqual(await plainFrame(others));
  }

  async function compareRoutes(scoped: Server) {
    for (const request of requestsOf(document, make)) {
      const { method, target } = request;
      const ownToken = await newToken();
      if (ABOUT_THE_SERVER.includes(target)) {
        expect((await send(ruled, request, ownToken)).text).not.toMatch(/salary|only_b|of b|\bn\d+\b|PAYS/);
        continue;
      }
      // Whatever the server caches is first filled with the whole graph.
      const isRead = method === 'GET' || target.startsWith('/api/graph/query');
      if (isRead) await send(ruled, request, API_KEY);
      const [pages, wanted] = await Promise.all([ruled, scoped].map((server) => pagesOf(server, request, ownToken)));
      expect({ user, request, pages }).toEqual({ user, request, pages: wanted });

      // What a browser kept from an earlier round, perhaps for another user, is good only if nothing differs.
      if (method !== 'GET') continue;
      const reply = await send(ruled, request, ownToken);
      const held = heldReplies.get(target);
      if (held)
        expect((await send(ruled, request, ownToken, held.etag)).status).toBe(held.text === reply.text ? 304 : 200);
      if (reply.etag) heldReplies.set(target, reply);
    }
  }

  const names = Object.keys(events) as (keyof typeof events)[];
  const shuffled = () => names.map((name) => ({ name, rank: make.random() })).sort((a, b) => a.rank - b.rank);
  const order = Array.from({ length: ROUNDS / names.length }, shuffled).flat();
  await events.signIn();
  for (const { name } of order) {
    await events[name]();
    if (make.random() < 0.4) await events.changeGraph();
    const scoped = await serveOnly(await wholeGraphOf(ruled), reachOf(user, isStrict), presets);
    await compareSockets(scoped);
    await compareRoutes(scoped);
    await scoped.close();
    if (!user && make.random() < 0.5) await events.signIn();
  }
  expect(nodesSeen).toBeGreaterThan(ROUNDS);
  expect([...heldReplies.keys()]).toContain('/api/graph/data');
});
