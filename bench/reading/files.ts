/** The same random graph in each format, with five edges a node. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parquetOf, workbookOf, zipOf } from '../../tests/formats/containers.js';

const EDGES_A_NODE = 5;
/** Enough for each node to find that many targets. */
const FEWEST_NODES = EDGES_A_NODE * 4;

interface Edge {
  source: number;
  target: number;
  weight: number;
}

/** For each node, the edges that leave it. */
type Lists = Edge[][];

/** No pair comes twice in either direction, so every reader must find all of them. */
function listsOf(nodes: number): Lists {
  let state = 1;
  const below = (limit: number): number => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  return Array.from({ length: nodes }, (_, source) => {
    const targets = new Set<number>();
    while (targets.size < EDGES_A_NODE) targets.add((source + 1 + below(Math.floor((nodes - 1) / 2))) % nodes);
    return [...targets].map((target) => ({ source, target, weight: (1 + below(99)) / 10 }));
  });
}

const eachNode = (lists: Lists, line: (node: number, edges: Edge[]) => string): string =>
  lists.map((edges, node) => `${line(node, edges)}\n`).join('');
const eachEdge = (lists: Lists, line: (edge: Edge, at: number) => string): string =>
  lists
    .flat()
    .map((edge, at) => `${line(edge, at)}\n`)
    .join('');
const csvOf = (lists: Lists): string =>
  `Source,Target,Relation,Weight\n${eachEdge(lists, ({ source, target, weight }) => `n${source},n${target},kind${target % 7},${weight}`)}`;
const targetsOf = (edges: Edge[], prefix: string, gap: string): string =>
  edges.map(({ target }) => prefix + target).join(gap);
const record = (identity: number): object => ({
  identity,
  labels: ['Thing'],
  properties: { name: `Node ${identity}` },
});

interface Format {
  /** The edges of the larger file. Slower formats get fewer, so that the case stays short. */
  edges: number;
  extension?: string;
  /** A file, or a folder's files. */
  write(lists: Lists): string | Buffer | Map<string, string>;
}

export const FORMATS: Record<string, Format> = {
  'edge list': { edges: 200_000, write: (lists) => eachEdge(lists, ({ source, target }) => `${source}\t${target}`) },
  CSV: { edges: 100_000, write: csvOf },
  GEXF: {
    edges: 50_000,
    write: (lists) =>
      '<?xml version="1.0" encoding="UTF-8"?>\n<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph defaultedgetype="directed"><nodes>\n' +
      `${eachNode(lists, (node) => `<node id="n${node}" label="Node ${node}"/>`)}</nodes><edges>\n` +
      `${eachEdge(lists, ({ source, target, weight }, id) => `<edge id="${id}" source="n${source}" target="n${target}" weight="${weight}"/>`)}</edges></graph></gexf>\n`,
  },
  DOT: {
    edges: 30_000,
    write: (lists) =>
      `digraph {\n${eachEdge(lists, ({ source, target, weight }) => `n${source} -> n${target} [weight=${weight}];`)}}\n`,
  },
  GML: {
    edges: 30_000,
    write: (lists) =>
      `graph [ directed 1\n${eachNode(lists, (node) => `node [ id ${node} label "Node ${node}" ]`)}` +
      `${eachEdge(lists, ({ source, target, weight }) => `edge [ source ${source} target ${target} weight ${weight} ]`)}]\n`,
  },
  Pajek: {
    edges: 50_000,
    write: (lists) =>
      `*Vertices ${lists.length}\n${eachNode(lists, (node) => `${node + 1} "Node ${node}"`)}*Arcs\n` +
      eachEdge(lists, ({ source, target, weight }) => `${source + 1} ${target + 1} ${weight}`),
  },
  'Matrix Market': {
    edges: 50_000,
    write: (lists) =>
      `%%MatrixMarket matrix coordinate real general\n${lists.length} ${lists.length} ${lists.length * EDGES_A_NODE}\n` +
      eachEdge(lists, ({ source, target, weight }) => `${source + 1} ${target + 1} ${weight}`),
  },
  'adjacency matrix': {
    edges: 5000,
    write: (lists) =>
      eachNode(lists, (_, edges) =>
        lists.map((_, at) => edges.find(({ target }) => target === at)?.weight ?? 0).join(','),
      ),
  },
  'adjacency list': {
    edges: 100_000,
    extension: '.adjlist',
    write: (lists) => eachNode(lists, (node, edges) => `${node} ${targetsOf(edges, '', ' ')}`),
  },
  LGL: {
    edges: 50_000,
    extension: '.lgl',
    write: (lists) => eachNode(lists, (node, edges) => `# n${node}\n${targetsOf(edges, 'n', '\n')}`),
  },
  TGF: {
    edges: 50_000,
    extension: '.tgf',
    write: (lists) =>
      `${eachNode(lists, (node) => `${node} Node ${node}`)}#\n${eachEdge(lists, ({ source, target }) => `${source} ${target}`)}`,
  },
  SIF: {
    edges: 50_000,
    extension: '.sif',
    write: (lists) => eachNode(lists, (node, edges) => `n${node} pp ${targetsOf(edges, 'n', ' ')}`),
  },
  Turtle: {
    edges: 30_000,
    write: (lists) =>
      `@prefix : <http://example.org/> .\n${eachNode(lists, (node, edges) => `:n${node} a :Thing; :to ${targetsOf(edges, ':n', ', ')} .`)}`,
  },
  'N-Triples': {
    edges: 20_000,
    write: (lists) =>
      eachEdge(
        lists,
        ({ source, target }) =>
          `<http://example.org/n${source}> <http://example.org/to> <http://example.org/n${target}> .`,
      ),
  },
  'JSON-LD': {
    edges: 5000,
    write: (lists) =>
      JSON.stringify({
        '@context': { '@vocab': 'http://example.org/' },
        '@graph': lists.map((edges, node) => ({
          '@id': `n${node}`,
          to: edges.map(({ target }) => ({ '@id': `n${target}` })),
        })),
      }),
  },
  'MCP memory': {
    edges: 30_000,
    write: (lists) =>
      eachNode(lists, (node) =>
        JSON.stringify({ type: 'entity', name: `n${node}`, entityType: 'thing', observations: [] }),
      ) +
      eachEdge(lists, ({ source, target }) =>
        JSON.stringify({ type: 'relation', from: `n${source}`, to: `n${target}`, relationType: 'to' }),
      ),
  },
  'Neo4j records': {
    edges: 10_000,
    write: (lists) =>
      JSON.stringify(
        lists.flat().map(({ source: start, target: end }, identity) => ({
          n: record(start),
          r: { identity, start, end, type: 'TO', properties: {} },
          m: record(end),
        })),
      ),
  },
  Parquet: {
    edges: 50_000,
    write: (lists) =>
      parquetOf(
        Object.fromEntries(
          (['source', 'target', 'weight'] as const).map((name) => [name, lists.flat().map((edge) => edge[name])]),
        ),
      ),
  },
  xlsx: {
    edges: 20_000,
    write: (lists) => workbookOf({ edges: [['source', 'target', 'weight'], ...lists.flat().map(Object.values)] }),
  },
  zip: { edges: 50_000, write: (lists) => zipOf({ 'edges.csv': csvOf(lists) }) },
  notes: {
    edges: 5000,
    write: (lists) =>
      new Map(
        lists.map((edges, node) => [
          `n${node}.md`,
          `---\ntags: [t${node % 7}]\n---\nSee [[${targetsOf(edges, 'n', ']] and [[')}]].\n`,
        ]),
      ),
  },
};

/** Writes a graph whose file is `share` times as large as one with the format's `edges`. */
export function writeGraphFile(folder: string, name: string, share: number): { path: string; edges: number } {
  const { edges, extension = '', write } = FORMATS[name];
  // A matrix grows with the square of its nodes.
  const wanted = Math.round((edges / EDGES_A_NODE) * (name === 'adjacency matrix' ? Math.sqrt(share) : share));
  const nodes = Math.max(wanted, FEWEST_NODES);
  const path = join(folder, `${name} ${share}${extension}`);
  const content = write(listsOf(nodes));
  if (content instanceof Map) {
    mkdirSync(path);
    for (const [file, text] of content) writeFileSync(join(path, file), text);
  } else {
    writeFileSync(path, content);
  }
  return { path, edges: nodes * EDGES_A_NODE };
}
