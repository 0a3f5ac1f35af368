import fc from 'fast-check';
import { buildGraph } from '../../../graph/builder.js';
import { planGroup, type GraphEdit } from '../../../graph/edit/edit.js';
import type { Graph } from '../../../graph/graph.js';
import { finish } from '../../../runtime/work.js';
import { afterChange, planned } from '../../support/edits.js';
import { anyEdit, expectWellFormed } from './edit-model.js';

const end = fc.constantFrom('a', 'b', 7);
const name = { source: end, target: end, edge_key: fc.constantFrom(undefined, 'x', 'y') };
const keyedEdit = fc
  .record({
    upsert_edges: fc.array(fc.record({ ...name, weight: fc.nat(3) }), { maxLength: 3 }),
    remove_edges: fc.array(fc.record(name), { maxLength: 1 }),
  })
  .map((patch): GraphEdit => ({ kind: 'patch', patch }));

function contentsOf(graph: Graph) {
  const edges = Array.from(graph.edgeRecords(), (edge) => JSON.stringify(edge, Object.keys(edge).sort())).sort();
  return { nodes: [...graph.nodeRecords()], edges, nextId: graph.nextId };
}

function oneByOne(graph: Graph, edits: GraphEdit[]) {
  const outcomes = edits.map((edit) => {
    try {
      const { change, summary } = planned(graph, edit);
      graph = afterChange(graph, change);
      return summary;
    } catch (error) {
      return error;
    }
  });
  return { graph, outcomes };
}

test.each([true, false])('a group does what its edits do one by one, where directed is %s', (directed) => {
  const group = fc.array(fc.oneof(anyEdit, keyedEdit), { minLength: 1, maxLength: 8, size: 'max' });
  const property = fc.property(fc.array(group, { maxLength: 4 }), (groups) => {
    let [together, alone] = [buildGraph([], [], directed), buildGraph([], [], directed)];
    for (const edits of groups) {
      const { change, outcomes } = finish(
        planGroup(
          together,
          edits.map((edit) => ({ edit })),
        ),
      );
      expectWellFormed(together, change);
      together = afterChange(together, change);
      const expected = oneByOne(alone, edits);
      alone = expected.graph;
      expect(outcomes).toEqual(expected.outcomes);
      expect(contentsOf(together)).toEqual(contentsOf(alone));
    }
  });
  fc.assert(property, { seed: 5, numRuns: 60 });
});

test('a full group leaves the other edits for the next', () => {
  const upsert_nodes = Array.from({ length: 2000 }, (_, metadata_id) => ({ metadata_id }));
  const edit: GraphEdit = { kind: 'patch', patch: { upsert_nodes } };
  expect(finish(planGroup(buildGraph([]), [{ edit }, { edit }])).outcomes).toHaveLength(1);
});
