import fc from 'fast-check';
import { buildGraph } from '../../graph/builder.js';
import { REMEMBERED_SLOTS } from '../../graph/change-log.js';
import { NO_SLOT } from '../../graph/slots.js';
import { planEdit, type GraphPatch } from '../../graph/edit/edit.js';
import type { Graph } from '../../graph/graph.js';
import { KeyIndex } from '../../graph/node-indexes.js';
import { ID_LIMIT } from '../../graph/records.js';
import { finish } from '../../runtime/work.js';
import { seededRandom } from '../support/random.js';

const patch = (graph: Graph, patch: GraphPatch) =>
  graph.apply(finish(planEdit(graph, { kind: 'patch', patch })).change);
const abc = () => buildGraph([{ metadata_id: 'a' }, { metadata_id: 'b' }, { metadata_id: 'c' }]);

test('an id finds its slot whatever the gaps, and anything else finds none', () => {
  const id = fc.oneof(fc.nat(200), fc.integer({ min: ID_LIMIT - 70, max: ID_LIMIT - 1 }));
  const property = fc.property(fc.uniqueArray(id, { size: 'medium' }), fc.array(id), (ids, asked) => {
    const { nodes } = buildGraph(ids.map((id) => ({ id, metadata_id: `n${id}` })));
    const sorted = ids.toSorted((a, b) => a - b);
    const all = [...ids, ...asked, -1, 0.5, NaN, ID_LIMIT, 2 ** 32 + (ids[0] ?? 0)];
    expect(all.map((id) => nodes.slotOfId(id))).toEqual(all.map((id) => sorted.indexOf(id)));
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('a key finds its slot as in a Map, through any additions and removals', () => {
  const random = seededRandom(2);
  const keys: string[] = [];
  const [index, model] = [new KeyIndex(keys), new Map<string, number>()];
  const all = ['', '__proto__', ...Array.from({ length: 180 }, (_, at) => `key ${at}`)];
  for (let step = 0; step < 20_000; step++) {
    const key = all[Math.floor(random() * all.length)];
    const slot = model.get(key);
    if (slot === undefined) {
      model.set(key, keys.length);
      index.add(keys.push(key) - 1);
    } else {
      model.delete(key);
      index.remove(slot);
    }
    if (step % 200 === 0)
      expect(all.map((key) => index.slotOf(key))).toEqual(all.map((key) => model.get(key) ?? NO_SLOT));
  }
  expect(index.size).toBe(model.size);
});

test('touchedSince gives what the changes after a version reached, and whether they rewired', () => {
  const graph = abc();
  patch(graph, { upsert_edges: [{ source: 'a', target: 'b' }] });
  patch(graph, { upsert_nodes: [{ metadata_id: 'c', label: 'C' }] });
  expect(graph.touchedSince(0)).toEqual({ nodes: new Set([0, 1, 2]), edges: new Set([0]), rewires: true });
  expect(graph.touchedSince(1)).toEqual({ nodes: new Set([2]), edges: new Set(), rewires: false });
  expect(graph.touchedSince(2)).toEqual({ nodes: new Set(), edges: new Set(), rewires: false });
});

test('touchedSince reaches back by slots over any number of changes, and never answers in part', () => {
  const graph = abc();
  const change = { removeEdges: [], removeNodes: [], upsertEdges: [], nextId: graph.nextId };
  graph.apply({
    ...change,
    upsertNodes: [
      { id: 1, metadata_id: 'a' },
      { id: 2, metadata_id: 'b' },
    ],
  });
  for (let round = 2; round < REMEMBERED_SLOTS; round++)
    graph.apply({ ...change, upsertNodes: [{ id: 3, metadata_id: 'c' }] });
  expect(graph.touchedSince(0)?.nodes).toEqual(new Set([0, 1, 2]));
  graph.apply({ ...change, upsertNodes: [{ id: 3, metadata_id: 'c' }] });
  expect(graph.touchedSince(0)).toBeUndefined();
  expect(graph.touchedSince(1)?.nodes).toEqual(new Set([2]));
  graph.apply({ ...change, upsertNodes: [], directed: false });
  expect(graph.touchedSince(graph.version - 1)).toBeUndefined();
});

test('a removed node lets go of its attributes at once', () => {
  const graph = buildGraph([{ metadata_id: 'a', label: 'A', modified_at: '2025', metadata: { text: 'long' } }]);
  patch(graph, { remove_nodes: ['a'] });
  expect([graph.nodes.attributes(0), graph.nodes.slotOfId(1)]).toEqual([{ id: 1, metadata_id: 'a' }, NO_SLOT]);
});
