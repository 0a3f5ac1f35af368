/**
 * Random writes, rule changes, expiring sign-ins and stalled readers, beside a model of what each client may see.
 * Every key and value names itself in angle brackets, so it is found in the raw bytes of either dialect.
 *
 * When a byte was encoded cannot be seen from outside, but it can be bounded: not after it arrived, and not before the
 * last moment at which the server had sent fewer bytes. It must have been in scope at some moment between the two.
 */
import { eventually } from '../../support/cleanup.js';
import { DIALECTS, type Dialect, type Peer } from '../../support/peer.js';
import { seededRandom } from '../../support/random.js';
import { EVERYTHING, serveUnderRules, signIn, stallInView, untilExpired, type RuledServer } from './stalled-readers.js';

const SEEDS = Array.from({ length: Number(process.env.SCOPE_SEEDS ?? 2) }, (_, seed) => seed);
const NODES = 200;
/** A stalled reader's view has at least half of the nodes: 8 MB, which is twice what a socket's buffers hold. */
const BALLAST = 'x'.repeat(80_000);
/** A piece of a view may be encoded before it is sent. */
const ENCODED_AHEAD_BYTES = 256 * 1024;
const SHORT_SIGN_IN_SECONDS = 0.3;
const VALUES = ['salary', 'note'] as const;
const NAMED = /<(\w+)(?: (\w+) \d+)?>/g;

interface ModelNode {
  tenant: string;
  level: number;
  salary: string;
  note: string;
}
interface ModelEdge {
  source: string;
  target: string;
  level: number;
}
/** Members see their tenant's nodes up to `maxLevel`, and guests see everyone's at level 0, without salaries. */
interface Policy {
  maxLevel: number;
  maxEdgeLevel: number;
  hidden: string[];
}
interface Moment {
  cause: string;
  nodes: Map<string, ModelNode>;
  edges: Map<string, ModelEdge>;
  /** A removal ends nobody's rights, so a removed node or edge stays above, as it last was. */
  removed: Set<string>;
  policy: Policy;
  /** The tenant of each client that is signed in. */
  tenants: Map<Peer, string>;
}

function rulesOf({ maxLevel, maxEdgeLevel, hidden }: Policy) {
  const nodes = { tenant: { $claim: 'tenant' }, level: { $lte: maxLevel } };
  return [
    { when: { tenant: { $exists: true } }, nodes, edges: { level: { $lte: maxEdgeLevel } }, hidden_attributes: hidden },
    { nodes: { level: 0 }, edges: { level: 0 }, hidden_attributes: ['salary'] },
  ];
}

/** Whether the node or edge of that name, or that attribute of the node, is in the client's scope. */
function maySee(moment: Moment, peer: Peer, name: string, attribute?: string): boolean {
  const { policy } = moment;
  const [tenant, node, edge] = [moment.tenants.get(peer), moment.nodes.get(name), moment.edges.get(name)];
  if (edge) {
    const seesEnds = maySee(moment, peer, edge.source) && maySee(moment, peer, edge.target);
    return seesEnds && edge.level <= (tenant ? policy.maxEdgeLevel : 0);
  }
  if (!node) return false;
  if (!tenant) return node.level === 0 && attribute !== 'salary';
  return node.tenant === tenant && node.level <= policy.maxLevel && !policy.hidden.includes(attribute!);
}

/** The name of the node or edge that a text belongs to, and the attribute if it is a value. */
function subjectOf(text: string): [name: string, attribute?: string] {
  const [[, word, attribute]] = text.matchAll(NAMED);
  return [`<${word}>`, attribute];
}

function heldBy({ nodes, edges }: Peer): string[] {
  const ofNodes = [...nodes.values()].flatMap((node) => [
    node.metadata_id,
    ...VALUES.flatMap((name) => node.metadata?.[name] ?? []),
  ]);
  return [...ofNodes, ...[...edges.values()].map(({ edge_type }) => edge_type)];
}

class Model {
  readonly moments: Moment[];
  readonly faults: string[] = [];
  /** How many names were encoded for a reader after it had stalled and something had changed. */
  namesAfterStalls = 0;
  /** For each client: its bytes from `offset` on were encoded at `moment` or later. */
  private readonly bounds = new Map<Peer, { offset: number; moment: number }[]>();

  constructor(first: Moment) {
    this.moments = [first];
  }

  get now() {
    return this.moments.at(-1)!;
  }

  /** Call it before the server is told, since the change may hold at once. */
  change(cause: string, edit: (next: Moment) => void) {
    const { nodes, edges, removed, policy, tenants } = this.now;
    const next = {
      cause,
      nodes: new Map(nodes),
      edges: new Map(edges),
      removed: new Set(removed),
      policy,
      tenants: new Map(tenants),
    };
    edit(next);
    this.moments.push(next);
  }

  follow(peer: Peer, stalledAt = Infinity) {
    this.bounds.set(peer, [{ offset: 0, moment: this.moments.length - 1 }]);
    let frames = 0;
    peer.socket.on('message', (data: Buffer) => {
      const start = peer.bytes - data.length;
      if (peer.frames.length > frames) {
        frames = peer.frames.length;
        for (const { metadata_id } of peer.nodes.values()) this.check(peer, start, 'a frame with', metadata_id);
        return;
      }
      for (const { 0: text, index } of data.toString('latin1').matchAll(NAMED)) {
        if (this.check(peer, start + index, 'the text', text) > stalledAt) this.namesAfterStalls++;
      }
    });
  }

  /** The present moment is in force for all that the client gets from that offset on. */
  bound(peer: Peer, offset: number) {
    this.bounds.get(peer)!.push({ offset, moment: this.moments.length - 1 });
  }

  /** Gives the earliest moment at which the text can have been encoded. */
  private check(peer: Peer, offset: number, what: string, text: string): number {
    const earliest = this.bounds.get(peer)!.findLast((bound) => bound.offset <= offset)!.moment;
    const [name, attribute] = subjectOf(text);
    const allows = (moment: Moment) => maySee(moment, peer, name, attribute);
    const shows = (moment: Moment) => allows(moment) && moment.nodes.get(name)![attribute] === text;
    const fault = `a ${peer.dialect} client got ${what} ${text}`;
    if (attribute && !this.moments.some(shows)) this.faults.push(`${fault}, which was never in its scope`);
    else if (!this.moments.slice(earliest).some(allows))
      this.faults.push(`${fault}, out of its scope by moment ${earliest} (${this.moments[earliest].cause})`);
    return earliest;
  }
}

function generatorOf(seed: number) {
  const random = seededRandom(seed);
  let count = 0;
  const below = (limit: number) => Math.floor(random() * limit);
  const pick = <Item>(items: readonly Item[]) => items[below(items.length)];
  const value = (key: string, attribute: string) => `${key.slice(0, -1)} ${attribute} ${count++}>`;
  const node = (key: string): ModelNode => ({
    tenant: random() < 0.85 ? 'a' : 'b',
    level: pick([0, 1, 1, 1, 1, 1, 2, 3]),
    salary: value(key, 'salary'),
    note: value(key, 'note'),
  });
  return {
    below,
    pick,
    value,
    node,
    newName: (kind: 'n' | 'e') => `<${kind}${count++}>`,
    edge: (keys: string[]): ModelEdge => ({ source: pick(keys), target: pick(keys), level: below(3) }),
    policy: (): Policy => ({
      maxLevel: 1 + below(3),
      maxEdgeLevel: below(3),
      hidden: VALUES.filter(() => random() < 0.4),
    }),
  };
}

const edgeInput = ([edge_type, { source, target, level }]: [string, ModelEdge]) => ({
  source,
  target,
  edge_type,
  metadata: { level },
});

async function start(seed: number) {
  const make = generatorOf(seed);
  const keys = Array.from({ length: NODES }, () => make.newName('n'));
  const model = new Model({
    cause: 'the start',
    nodes: new Map(keys.map((key) => [key, make.node(key)])),
    edges: new Map(keys.map(() => [make.newName('e'), make.edge(keys)])),
    policy: { maxLevel: 3, maxEdgeLevel: 2, hidden: [] },
    removed: new Set(),
    tenants: new Map(),
  });
  const nodes = [...model.now.nodes].map(([id, node]) => ({ id, metadata: { ...node, ballast: BALLAST } }));
  const server: RuledServer = await serveUnderRules({ nodes }, rulesOf(model.now.policy));
  await server.patch({ upsert_edges: [...model.now.edges].map(edgeInput) });
  const everyone: Peer[] = [];

  async function open(dialect: Dialect, stalledAt?: number) {
    const peer = await server.open(dialect);
    model.follow(peer, stalledAt);
    everyone.push(peer);
    return peer;
  }

  function signInAs(peer: Peer, tenant: string, seconds?: number) {
    model.change('a sign-in', ({ tenants }) => tenants.set(peer, tenant));
    if (seconds) model.change('an expiry', ({ tenants }) => tenants.delete(peer));
    return signIn(peer, { tenant }, seconds);
  }

  const someKeys = (count: number) => {
    const all = [...model.now.nodes.keys()].filter((key) => !model.now.removed.has(key));
    return [...new Set(Array.from({ length: count }, () => make.pick(all)))];
  };

  function upsert(cause: string, valuesOf: (key: string) => Partial<ModelNode>) {
    const upsert_nodes = someKeys(30).map((metadata_id) => ({ metadata_id, metadata: valuesOf(metadata_id) }));
    model.change(cause, ({ nodes }) => {
      for (const { metadata_id: key, metadata } of upsert_nodes) nodes.set(key, { ...nodes.get(key)!, ...metadata });
    });
    return server.patch({ upsert_nodes });
  }

  const changes = {
    values: () => upsert('new values', (key) => ({ salary: make.value(key, 'salary'), note: make.value(key, 'note') })),
    moves: () => upsert('nodes that change scope', make.node),
    edges() {
      const changed = [...model.now.edges]
        .filter(([name]) => !model.now.removed.has(name) && make.below(5) === 0)
        .map(([name, edge]): [string, ModelEdge] => [name, { ...edge, level: make.below(3) }]);
      model.change('edges that change scope', ({ edges }) => changed.forEach((entry) => edges.set(...entry)));
      return server.patch({ upsert_edges: changed.map(edgeInput) });
    },
    turnover() {
      const gone = someKeys(5);
      const come = gone.map(() => make.newName('n'));
      const joined = come.map((): [string, ModelEdge] => [make.newName('e'), make.edge(come)]);
      model.change('nodes that come and go', ({ nodes, edges, removed }) => {
        for (const key of gone) removed.add(key);
        for (const key of come) nodes.set(key, make.node(key));
        for (const entry of joined) edges.set(...entry);
        for (const [name, { source, target }] of edges)
          if (removed.has(source) || removed.has(target)) removed.add(name);
      });
      const upsert_nodes = come.map((key) => ({ metadata_id: key, ...model.now.nodes.get(key), ballast: BALLAST }));
      return server.patch({ remove_nodes: gone, upsert_nodes, upsert_edges: joined.map(edgeInput) });
    },
    rules() {
      model.change('new rules', (next) => (next.policy = make.policy()));
      return server.setRules(rulesOf(model.now.policy));
    },
  };

  /** What was sent to all, and has reached nobody, is the most that can be on its way to this client. */
  async function boundByBytesSent(peer: Peer) {
    const [own, arrived] = [peer.bytes, everyone.reduce((sum, { bytes }) => sum + bytes, 0)];
    model.bound(peer, own + (await server.metric('sent_bytes_total')) - arrived + ENCODED_AHEAD_BYTES);
  }

  /** What left the scope is gone before the next reply. What entered it or changed may follow later. */
  async function expectCurrent(peer: Peer) {
    await peer.sync();
    model.bound(peer, peer.bytes);
    const { now } = model;
    const kept = heldBy(peer)
      .filter((text) => !maySee(now, peer, ...subjectOf(text)))
      .map((text) => `a ${peer.dialect} client still holds ${text} after ${now.cause}`);
    expect([...model.faults, ...kept].slice(0, 5)).toEqual([]);

    const values = [...now.nodes.values()].flatMap((node) => VALUES.map((name) => node[name]));
    const scope = [...now.nodes.keys(), ...now.edges.keys(), ...values].filter(
      (text) => !now.removed.has(subjectOf(text)[0]) && maySee(now, peer, ...subjectOf(text)),
    );
    await eventually(() => expect(heldBy(peer).sort()).toEqual(scope.sort()));
  }

  const expire = async (token: string) => void everyone.push(await untilExpired(server, token));
  return { server, model, make, changes, open, signInAs, expire, boundByBytesSent, expectCurrent };
}

test.each(SEEDS)('every byte sent was in its client’s scope when it was encoded (seed %i)', async (seed) => {
  const { server, model, make, changes, open, signInAs, expire, boundByBytesSent, expectCurrent } = await start(seed);
  const readers: Peer[] = [];
  for (const dialect of DIALECTS) {
    for (const tenant of ['a', 'b', undefined]) {
      const peer = await open(dialect);
      if (tenant) await signInAs(peer, tenant);
      await peer.request({ type: 'select_attributes', nodes: VALUES });
      await peer.setFilter(EVERYTHING);
      await peer.request({ type: 'subscribe_position_updates', data: { columns: tenant === 'a' } });
      readers.push(peer);
    }
  }
  const moveAll = () => {
    const ids = Uint32Array.from(new Set(readers.flatMap((peer) => peer.ids)));
    server.publish(
      ids,
      Float32Array.from({ length: ids.length * 3 }, () => make.below(100)),
    );
  };
  const anyChange = () => make.pick(Object.values(changes))();

  // Each way of losing rights meets a stalled reader of each dialect. What follows it is left to chance.
  for (const loss of ['moves', 'rules', 'expiry'] as const) {
    for (const dialect of DIALECTS) {
      const expiring = loss === 'expiry' ? SHORT_SIGN_IN_SECONDS : undefined;
      const stalled = await open(dialect, model.moments.length);
      const token = await signInAs(stalled, 'a', expiring);
      await stallInView(server, stalled);

      for (const change of [loss === 'expiry' ? () => expire(token) : changes[loss], anyChange, anyChange, anyChange]) {
        await change();
        await boundByBytesSent(stalled);
        await Promise.all(readers.map(expectCurrent));
        moveAll();
      }
      stalled.socket.resume();
      await anyChange();
      await Promise.all([stalled, ...readers].map(expectCurrent));
      await stalled.close();
    }
    await signInAs(make.pick(readers), make.pick(['a', 'b']));
    await Promise.all(readers.map(expectCurrent));
  }
  const lapsing = make.pick(readers);
  await expire(await signInAs(lapsing, 'a', SHORT_SIGN_IN_SECONDS));
  await changes.values();
  await Promise.all(readers.map(expectCurrent));

  expect([model.faults, model.namesAfterStalls > 0, readers.some(({ frames }) => frames.length > 0)]).toEqual([
    [],
    true,
    true,
  ]);
});
