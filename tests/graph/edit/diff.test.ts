import fc from 'fast-check';
import { buildGraph } from '../../../graph/builder.js';
import { planImport, type ImportMode } from '../../../graph/edit/diff.js';
import { Graph } from '../../../graph/graph.js';
import { ID_LIMIT, isEmptyChange, type NodeInput } from '../../../graph/records.js';
import { finish } from '../../../runtime/work.js';
import { afterChange } from '../../support/edits.js';
import { anySource, countsBetween, expectWellFormed, modelOf, type Model } from './edit-model.js';

function imported(before: Model, firstId: number, incoming: Model, mode: ImportMode): Model {
  const combined = (stored: Record<string, unknown> = {}, given: Record<string, unknown>) => {
    if (mode === 'replace') return { x: stored.x, y: stored.y, ...given };
    const metadata = (stored.metadata ?? given.metadata) && {
      ...(stored.metadata as object),
      ...(given.metadata as object),
    };
    return { ...stored, ...given, metadata };
  };
  const defined = (item: object) => JSON.parse(JSON.stringify(item));
  const after: Model =
    mode === 'merge' ? { nodes: new Map(before.nodes), edges: new Map(before.edges) } : modelOf(new Graph());
  const fresh = [...incoming.nodes].filter(([key]) => !before.nodes.has(key)).map(([, node]) => node.id as number);
  let nextId = Math.max(firstId, ...fresh.map((id) => id + 1));
  for (const [key, node] of incoming.nodes) {
    const id = before.nodes.get(key)?.id ?? ((node.id as number) >= firstId ? node.id : nextId++);
    after.nodes.set(key, defined({ ...combined(before.nodes.get(key), node), id }));
  }
  for (const [name, edge] of incoming.edges) after.edges.set(name, defined(combined(before.edges.get(name), edge)));
  return after;
}

function merged(graph: Graph, nodes: NodeInput[]) {
  return afterChange(graph, finish(planImport(graph, buildGraph(nodes), 'merge')).change);
}

const importInto = (graph: Graph, nodes: NodeInput[]) => [...merged(graph, nodes).nodeRecords()];

test('any run of imports leaves what the obvious model leaves, and the same input again changes nothing', () => {
  const step = fc.tuple(anySource, fc.constantFrom<ImportMode>('merge', 'replace'));
  const property = fc.property(fc.array(step, { maxLength: 8 }), (steps) => {
    let graph = new Graph();
    for (const [[nodes, edges], mode] of steps) {
      const incoming = buildGraph(nodes, edges);
      const before = modelOf(graph);
      const after = imported(before, graph.nextId, modelOf(incoming), mode);
      const { change, summary } = finish(planImport(graph, incoming, mode));
      expectWellFormed(graph, change);
      graph = afterChange(graph, change);
      expect(modelOf(graph)).toEqual(after);
      expect(summary).toEqual(countsBetween(before, after));
      expect(isEmptyChange(finish(planImport(graph, incoming, mode)).change)).toBe(true);
    }
  });
  fc.assert(property, { seed: 2, numRuns: 300 });
});

test("a first import keeps all of the source's ids, 0 too", () => {
  const nodes = importInto(new Graph(), [{ metadata_id: '9' }, { metadata_id: '0' }]);
  expect(nodes.map(({ id }) => id)).toEqual([0, 9]);
});

test("a source's very high id leaves room for the other new nodes", () => {
  const graph = buildGraph([{ metadata_id: 'a', id: 5 }]);
  const nodes = importInto(graph, [{ metadata_id: '1' }, { metadata_id: `${ID_LIMIT - 1}` }]);
  expect(nodes.map(({ id }) => id)).toEqual([5, 6, 7]);
});

test('a position that was only rounded to 32 bits is no change, and a flat one drops the stored z', () => {
  const graph = buildGraph([{ metadata_id: 'a', x: Math.fround(0.1), y: 2, z: 0 }]);
  const same = buildGraph([{ metadata_id: 'a', x: 0.1, y: 2 }]);
  expect(isEmptyChange(finish(planImport(graph, same, 'replace')).change)).toBe(true);
  const raised = merged(graph, [{ metadata_id: 'a', x: 1, y: 1, z: 9 }]);
  expect(importInto(raised, [{ metadata_id: 'a', x: 3, y: 4 }])).toEqual([{ id: 1, metadata_id: 'a', x: 3, y: 4 }]);
});
