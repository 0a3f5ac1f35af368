import { buildGraph, type SourceEdge } from '../../../graph/builder.js';
import { planImport, type ImportMode } from '../../../graph/edit/diff.js';
import type { GraphPatch } from '../../../graph/edit/edit.js';
import type { Graph } from '../../../graph/graph.js';
import { isEmptyChange } from '../../../graph/records.js';
import { finish } from '../../../runtime/work.js';
import { afterChange, afterPatch } from '../../support/edits.js';

const ab = { source: 'a', target: 'b' };
const ba = { source: 'b', target: 'a' };
const graphOf = (edges: SourceEdge[], directed = true) =>
  buildGraph([{ metadata_id: 'a' }, { metadata_id: 'b' }], edges, directed);
const roads = (directed = true) =>
  graphOf(
    [
      { ...ab, edge_key: 'road', weight: 4 },
      { ...ab, edge_key: 'ferry', weight: 9 },
    ],
    directed,
  );
const edgesOf = (graph: Graph) =>
  Array.from(
    graph.edgeRecords(),
    (edge) => `${edge.source}>${edge.target} ${edge.edge_key ?? '-'} ${edge.weight ?? '-'}`,
  );

/** Returns a function that imports into what the import before it left. */
function importerInto(graph: Graph) {
  return (incoming: Graph, mode: ImportMode) => {
    const { change, warnings } = finish(planImport(graph, incoming, mode));
    graph = afterChange(graph, change);
    expect(isEmptyChange(finish(planImport(graph, incoming, mode)).change)).toBe(true);
    return { edges: edgesOf(graph), directed: graph.directed, warnings };
  };
}

test.each<[string, boolean, GraphPatch, string[]]>([
  [
    'an upsert with no key means the first',
    true,
    { upsert_edges: [{ ...ab, weight: 1 }] },
    ['1>2 road 1', '1>2 ferry 9'],
  ],
  ['a key names one', true, { upsert_edges: [{ ...ab, edge_key: 'ferry', weight: 1 }] }, ['1>2 road 4', '1>2 ferry 1']],
  ['a new key adds one', true, { upsert_edges: [{ ...ab, edge_key: 3 }] }, ['1>2 road 4', '1>2 ferry 9', '1>2 3 -']],
  ['a removal with no key means all', true, { remove_edges: [ab] }, []],
  ['a removal with a key means one', true, { remove_edges: [{ ...ab, edge_key: 'road' }] }, ['1>2 ferry 9']],
  ['the other way is another edge', true, { remove_edges: [ba] }, ['1>2 road 4', '1>2 ferry 9']],
  ['undirected, a removal works either way round', false, { remove_edges: [ba] }, []],
  [
    'undirected, so does an upsert',
    false,
    { upsert_edges: [{ ...ba, edge_key: 'ferry', weight: 1 }] },
    ['1>2 road 4', '1>2 ferry 1'],
  ],
])('of parallel edges, %s', (_, directed, patch, expected) => {
  expect(edgesOf(afterPatch(roads(directed), patch))).toEqual(expected);
});

test('a whole number stands for its decimal text in every list of a patch', () => {
  const before = buildGraph([{ metadata_id: '1' }], [{ source: '2', target: '3' }]);
  const patch = {
    remove_nodes: [1],
    remove_edges: [{ source: 2, target: 3 }],
    upsert_nodes: [{ metadata_id: 2, label: 'Two' }],
    upsert_edges: [{ source: 3, target: 40 }],
  };
  const graph = afterPatch(before, patch);
  expect(Array.from(graph.nodeRecords(), ({ metadata_id, label }) => label ?? metadata_id)).toEqual(['Two', '3', '40']);
  expect(edgesOf(graph)).toEqual(['3>4 - -']);
});

test('imported keyed edges replace the merged one, and an imported edge with no key then means the first', () => {
  const imported = importerInto(graphOf([{ ...ab, weight: 13 }, ba]));
  expect(imported(roads(), 'merge').edges).toEqual(['2>1 - -', '1>2 road 4', '1>2 ferry 9']);
  expect(imported(graphOf([{ ...ab, weight: 1 }]), 'merge').edges).toEqual(['2>1 - -', '1>2 road 1', '1>2 ferry 9']);
  expect(imported(graphOf([ab]), 'replace').edges).toEqual(['1>2 - -']);
});

test('an undirected import matches edges either way round, and a mix is directed, with a warning', () => {
  const imported = importerInto(buildGraph([]));
  const quiet = { directed: false, warnings: [] };
  expect(imported(graphOf([ab], false), 'merge')).toEqual({ edges: ['1>2 - -'], ...quiet });
  expect(imported(graphOf([{ ...ba, weight: 2 }], false), 'merge')).toEqual({ edges: ['1>2 - 2'], ...quiet });
  expect(imported(graphOf([]), 'merge')).toEqual({ edges: ['1>2 - 2'], ...quiet });
  expect(imported(graphOf([ba]), 'merge')).toEqual({
    edges: ['1>2 - 2', '2>1 - -'],
    directed: true,
    warnings: [expect.stringContaining('together they are directed')],
  });
  expect(imported(graphOf([ba], false), 'replace')).toEqual({ edges: ['2>1 - -'], ...quiet });
});
