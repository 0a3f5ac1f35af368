import fc from 'fast-check';
import { buildGraph } from '../../graph/builder.js';
import { NO_SLOT } from '../../graph/slots.js';
import { ID_LIMIT } from '../../graph/records.js';
import { afterPatch } from '../support/edits.js';
import { seededRandom } from '../support/random.js';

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
  let graph = buildGraph([]);
  const model = new Map<string, number>();
  const all = ['', '__proto__', ...Array.from({ length: 180 }, (_, at) => `key ${at}`)];
  for (let step = 0; step < 20_000; step++) {
    const key = all[Math.floor(random() * all.length)];
    if (model.delete(key)) {
      graph = afterPatch(graph, { remove_nodes: [key] });
    } else {
      model.set(key, graph.nodes.slotCount);
      graph = afterPatch(graph, { upsert_nodes: [{ metadata_id: key }] });
    }
    if (step % 200 === 0)
      expect(all.map((key) => graph.nodes.slotOfKey(key))).toEqual(all.map((key) => model.get(key) ?? NO_SLOT));
  }
  expect(graph.nodes.count).toBe(model.size);
});

test('a removed node lets go of its attributes at once', () => {
  const before = buildGraph([{ metadata_id: 'a', label: 'A', modified_at: '2025', metadata: { text: 'long' } }]);
  const graph = afterPatch(before, { remove_nodes: ['a'] });
  expect([graph.nodes.attributes(0), graph.nodes.slotOfId(1)]).toEqual([{ id: 1, metadata_id: 'a' }, NO_SLOT]);
});

test('a score or a weight that is NaN is a missing one', () => {
  const graph = buildGraph(
    [{ metadata_id: 'a', quality_score: NaN, authority_score: 0.5 }],
    [{ source: 'a', target: 'a', weight: NaN }],
  );
  expect([...graph.nodeRecords()]).toEqual([{ id: 1, metadata_id: 'a', authority_score: 0.5 }]);
  expect([...graph.edgeRecords()]).toEqual([{ source: 1, target: 1 }]);
  expect(graph.nodes.score.get(0)).toBe(0.25);
});
