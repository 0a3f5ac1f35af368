import { addPiece, edgePage, emptyChange, nodePage, piecesOf } from '../../cluster/pages.js';
import { fetchSnapshot, graphOfSnapshot } from '../../cluster/snapshot.js';
import { buildGraph } from '../../graph/builder.js';
import { compact } from '../../graph/edit/compaction.js';
import { planCopy } from '../../graph/edit/diff.js';
import { Graph } from '../../graph/graph.js';
import { ID_LIMIT, isEmptyChange, type GraphChange } from '../../graph/records.js';
import { finish } from '../../runtime/work.js';
import { afterChange, changeOf } from '../support/edits.js';
import { seededRandom } from '../support/random.js';

const SEEDS = Array.from({ length: 30 }, (_, seed) => seed);

function contentOf(graph: Graph) {
  const nodes = [...graph.nodeRecords()].map(({ x, y, z, ...node }) => node);
  return { nodes, edges: [...graph.edgeRecords()].map((edge) => JSON.stringify(edge)).sort(), nextId: graph.nextId };
}

/** A graph that changes at random, over few enough keys that they leave and come back. */
function restlessGraph(seed: number) {
  const random = seededRandom(seed);
  const key = () => `n${Math.floor(random() * 40)}`;
  const some = <Item>(most: number, make: () => Item) => Array.from({ length: Math.floor(random() * most) }, make);
  // In every fifth graph the ids soon go round.
  const first = new Graph(undefined, undefined, seed % 5 === 0 ? ID_LIMIT - 30 : 0);
  const origin = { graph: first, changes: [] as GraphChange[], change };
  function change() {
    const patches = [
      { remove_nodes: some(4, key), remove_edges: some(60, () => ({ source: key(), target: key() })) },
      {
        upsert_nodes: some(8, () => ({ metadata_id: key(), label: String(random()) })),
        upsert_edges: some(40, () => ({
          source: key(),
          target: key(),
          weight: random(),
          edge_key: random() < 0.3 ? key() : undefined,
        })),
      },
    ];
    for (const patch of patches) {
      const planned = changeOf(origin.graph, patch);
      origin.graph = afterChange(origin.graph, planned);
      origin.changes.push(planned);
    }
    if (random() < 0.2) origin.graph = finish(compact(origin.graph));
  }
  for (let round = 0; round < 5; round++) change();
  return origin;
}

const placedOf = (graph: Graph) => {
  const positions = new Float32Array(graph.nodes.slotCount * 3);
  return { graph, positions, velocities: positions };
};

test.each(SEEDS)(
  'a snapshot of a graph that changes between its pages is exact once the changes are merged in (%i)',
  async (seed) => {
    const origin = restlessGraph(seed);
    const start = {
      revision: origin.changes.length,
      nextId: origin.graph.nextId,
      nextEdgeId: origin.graph.edges.nextId,
    };
    const inShortPages =
      <Item>(page: (...parameters: Parameters<typeof nodePage>) => Generator<void, { items: Item[]; next: number }>) =>
      async (from: number, end: number) => {
        origin.change();
        return {
          ...finish(
            page(
              placedOf(origin.graph),
              from,
              Math.min(end, from < 120 || from >= ID_LIMIT - 30 || end < 10_000 ? from + 12 : ID_LIMIT - 30),
            ),
          ),
          revision: origin.changes.length,
        };
      };
    const pages = { nodePage: inShortPages(nodePage), edgePage: inShortPages(edgePage) };
    const snapshot = await fetchSnapshot(start, pages);
    const graph = finish(graphOfSnapshot(snapshot, origin.changes.slice(start.revision, snapshot.lastRevision)));
    expect(contentOf(graph)).toEqual(contentOf(origin.graph));
  },
);

test.each(SEEDS)('the change between an old copy and a new one makes them equal (%i)', (seed) => {
  const origin = restlessGraph(seed);
  let old = finish(compact(origin.graph));
  for (let round = 0; round < 3; round++) origin.change();
  old = afterChange(old, finish(planCopy(old, origin.graph))!.change);
  expect(contentOf(old)).toEqual(contentOf(origin.graph));
  expect(isEmptyChange(finish(planCopy(old, origin.graph))!.change)).toBe(true);
});

test('no change leads to a graph in which an id means another node', () => {
  const [one, other] = ['a', 'b'].map((metadata_id) => buildGraph([{ metadata_id }], []));
  expect(finish(planCopy(one, other))).toBeUndefined();
});

test('pages and the pieces of a change are bounded by bytes, and leave nothing out', () => {
  const metadata = { text: 'x'.repeat(100_000) };
  const graph = buildGraph(
    Array.from({ length: 10 }, (_, id) => ({ id, metadata_id: String(id), metadata })),
    [],
  );
  const { items, next } = finish(nodePage(placedOf(graph), 0, graph.nextId));
  expect([items.length, next]).toEqual([3, graph.nodes.id[3]]);

  const change = { ...emptyChange(graph.nextId), upsertNodes: [...graph.nodeRecords()] };
  const pieces = [...piecesOf(change)];
  expect(pieces.map(({ isLast }) => isLast)).toEqual([false, false, false, true]);
  const joined = emptyChange(graph.nextId);
  for (const { piece } of pieces) addPiece(joined, piece);
  expect(joined).toEqual(change);
});
