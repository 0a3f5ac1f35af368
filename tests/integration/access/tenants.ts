/* eslint-disable @typescript-eslint/no-explicit-any -- records are as the server sent them */
/** A graph of several tenants, rules for it, what those rules mean in plain JavaScript, and random questions. */
import { seededRandom } from '../../support/random.js';

export interface Reach {
  node(metadata: any): boolean;
  edge(edge: any): boolean;
  hidden: string[];
  presets: string[];
  mayDrag: boolean;
}

export const USERS: Record<string, object> = {
  ada: { tenant: 'a' },
  bob: { tenant: 'b' },
  cy: { teams: ['red', 'blue'] },
  eve: { tenant: { $ne: 'nobody' } },
};

export const PRESETS: Record<string, object> = {
  shared: { where: 'level > 2', selected_node_ids: ['n1', 'n2', 'n3'], selection_depth: 2 },
  private: { where: { salary: { $gt: 5 } } },
};

export function rulesOf(isStrict: boolean): object[] {
  const own = { tenant: { $claim: 'tenant' } };
  return [
    {
      when: { tenant: { $exists: true } },
      nodes: isStrict ? own : { $or: [own, { public: true }] },
      edges: "edge_type != 'PAYS'",
      hidden_attributes: isStrict ? ['salary', 'address'] : ['salary'],
      drag: !isStrict,
      presets: isStrict ? [] : ['shared'],
    },
    { when: 'teams is not null', nodes: { team: { $in: { $claim: 'teams' } } }, edges: { secret: { $ne: true } } },
    { nodes: 'public = true', hidden_attributes: ['salary', 'public', 'secret'] },
  ];
}

export function reachOf(user: string | undefined, isStrict: boolean): Reach {
  const nothingMore = { presets: [], mayDrag: false };
  if (user === undefined) {
    return {
      node: (node) => node.public === true,
      edge: () => true,
      hidden: ['salary', 'public', 'secret'],
      ...nothingMore,
    };
  }
  if (user === 'cy') {
    const node = ({ team }: any) => team === 'red' || team === 'blue';
    return { node, edge: ({ metadata }) => metadata?.secret !== true, hidden: [], ...nothingMore };
  }
  const tenant = user === 'ada' ? 'a' : 'b';
  return {
    node: (node) => user !== 'eve' && (node.tenant === tenant || (!isStrict && node.public === true)),
    edge: (edge) => edge.edge_type !== 'PAYS',
    hidden: isStrict ? ['salary', 'address'] : ['salary'],
    presets: isStrict ? [] : ['shared'],
    mayDrag: !isStrict,
  };
}

export const KEYS = 48;
const TYPES = ['person', 'page', 'topic'];
const EDGE_TYPES = ['KNOWS', 'CITES', 'PAYS'];
const ATTRIBUTES = [
  'salary',
  'metadata.salary',
  'salry',
  'level',
  'tenant',
  'public',
  'address.floor',
  'only_b',
  'only_',
];
const DEGREES = ['degree()', 'in_degree()', 'out_degree()'];

export function generatorOf(seed: number) {
  const random = seededRandom(seed);
  const below = (count: number) => Math.floor(random() * count);
  const pick = <Item>(items: readonly Item[]) => items[below(items.length)];
  const some = <Item>(most: number, make: () => Item) => Array.from({ length: below(most + 1) }, make);
  const maybe = (fields: object, chance = 0.25) => (random() < chance ? fields : {});
  const key = () => `n${below(KEYS)}`;
  const id = () => 1 + below(KEYS + 8);
  const name = () => (random() < 0.5 ? key() : id());
  const position = () => ({ x: below(200) - 100, y: below(200) - 100, z: below(200) - 100 });

  /** Only tenant b has scores, a domain and `only_b`, so that a trace of them shows in any other scope. */
  function node(metadata_id = key()) {
    const tenant = pick(['a', 'b', 'c']);
    const metadata = { tenant, public: random() < 0.3, team: pick(['red', 'blue', 'green']), salary: below(10) };
    const more = { ...maybe({ level: below(6) }, 0.7), ...maybe({ address: { floor: below(6) } }) };
    const ofB = { quality_score: below(11) / 10, domain: 'of b', metadata: { ...metadata, only_b: below(6) } };
    const common = {
      metadata_id,
      label: `${pick(['sun', 'moon'])} ${below(9)}`,
      node_type: pick(TYPES),
      ...position(),
    };
    return { ...common, ...(tenant === 'b' ? ofB : { metadata: { ...metadata, ...more } }) };
  }

  function edge(end: () => string) {
    const metadata = { secret: random() < 0.3, salary: below(10), since: below(6) };
    return { source: end(), target: end(), edge_type: pick(EDGE_TYPES), weight: 1 + below(4), metadata };
  }

  function comparison(names: string[]): object {
    const test = pick([
      { $gt: below(6) },
      { $lte: below(6) },
      { $ne: below(6) },
      { $exists: random() < 0.5 },
      'b',
      true,
    ]);
    return { [pick(names)]: test };
  }

  function condition(names: string[]): object {
    return random() < 0.7
      ? comparison(names)
      : { [pick(['$or', '$and', '$nor'])]: [comparison(names), comparison(names)] };
  }

  const filter = () => ({
    ...maybe({ enabled: false }, 0.1),
    ...maybe({ filter_by_quality: false }, 0.5),
    ...maybe({ hidden_node_types: [pick(TYPES)] }, 0.15),
    ...maybe({ hidden_edge_types: [pick(EDGE_TYPES)] }, 0.15),
    ...maybe({ min_degree: below(4) }),
    ...maybe({ where: condition([...ATTRIBUTES, ...DEGREES]) }, 0.4),
    ...maybe({ edge_where: condition(['salary', 'secret', 'since', 'weight', 'edge_type']) }),
    ...maybe({ selected_node_ids: some(5, name), selection_depth: below(4) }, 0.3),
    ...maybe({ selection_direction: pick(['in', 'out']) }, 0.15),
    ...maybe({ path: { from: name(), to: name() } }, 0.2),
    ...maybe({ rank_by: pick([...ATTRIBUTES, ...DEGREES]), rank_order: pick(['asc', 'desc']) }),
    ...maybe({ max_nodes: 1 + below(8) }, 0.4),
  });

  function patch(keys: string[]) {
    const remove_nodes = [...new Set(some(2, () => pick(keys)))];
    const upsert_nodes = [...new Set(some(5, key))].filter((key) => !remove_nodes.includes(key)).map(node);
    const kept = keys.filter((key) => !remove_nodes.includes(key));
    const end = () => pick(kept);
    const remove_edges = some(30, () => ({ source: end(), target: end(), edge_type: pick(EDGE_TYPES) }));
    return { remove_nodes, upsert_nodes, remove_edges, upsert_edges: some(8, () => edge(end)) };
  }

  const plane = () => [below(3) - 1, below(3) - 1, 1, below(120) + 0.5];
  const viewport = () => ({ type: 'viewport', planes: random() < 0.4 ? null : [plane(), plane()] });
  const attributes = () => ({
    type: 'select_attributes',
    nodes: random() < 0.4 ? null : [...new Set(some(4, () => pick([...ATTRIBUTES, ...DEGREES, 'address'])))],
    edges: [...new Set(some(2, () => pick(['salary', 'secret', 'since'])))],
  });

  return { random, below, pick, key, id, position, node, edge, filter, patch, viewport, attributes };
}
