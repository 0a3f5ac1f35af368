/** Needs Graphviz, and networkx for the Python that `PYTHON` names (by default, python3). */
import { execFileSync } from 'node:child_process';
import { wholeGraph, writeGraph, type ExportFormat } from '../../../formats/write.js';
import { awkwardGraph } from '../../formats/awkward-graph.js';
import { recordsOf } from '../../formats/reading.js';

const IN_NETWORKX = `
import csv, io, json, sys
import networkx as nx
kind, data = sys.argv[1], sys.stdin.buffer.read()
if kind == 'json':
    document = json.loads(data)
    document['edges'] = document['links']
    graph = nx.node_link_graph(document)
    graph = nx.relabel_nodes(graph, dict(graph.nodes(data='metadata_id')))
elif kind == 'csv':
    bare = lambda cell: cell[1:] if cell.startswith("'") else cell
    rows = [{name: bare(cell) for name, cell in row.items() if cell} for row in csv.DictReader(io.StringIO(data.decode()))]
    graph = nx.MultiGraph() if any(row.get('directed') == 'false' for row in rows) else nx.MultiDiGraph()
    graph.add_nodes_from((row['id'], row) for row in rows if 'id' in row)
    graph.add_edges_from((row['source'], row['target'], row) for row in rows if 'source' in row)
else:
    graph = getattr(nx, 'read_' + kind)(io.BytesIO(data))
print(json.dumps({
    'directed': graph.is_directed(),
    'nodes': [[key, node['label'], float(node['quality_score'])] for key, node in graph.nodes(data=True)],
    'edges': [[a, b, edge.get('edge_type'), edge.get('edge_key'), float(edge.get('weight', 1))] for a, b, edge in graph.edges(data=True)],
}))`;

describe.each([true, false])('an export (directed: %s)', (directed) => {
  const graph = awkwardGraph(directed);
  const { nodes, edges } = recordsOf(graph);
  const through = (to: ExportFormat, command: string, ...args: string[]) =>
    JSON.parse(execFileSync(command, args, { input: [...writeGraph(to, wholeGraph(graph))].join('') }).toString());

  test.each(['json', 'graphml', 'gexf', 'csv'] as const)('as %s reads back in networkx', (to) => {
    expect(through(to, process.env.PYTHON ?? 'python3', '-c', IN_NETWORKX, to)).toEqual({
      directed,
      nodes: nodes.map((node) => [node.metadata_id, node.label, node.quality_score]),
      edges: edges.map((edge) => [
        edge.source,
        edge.target,
        edge.edge_type ?? null,
        edge.edge_key ?? null,
        edge.weight ?? 1,
      ]),
    });
  });

  test('as dot reads back in Graphviz', () => {
    const back = through('dot', 'dot', '-Tdot_json');
    // Graphviz keeps an escaped backslash as two until it draws the name.
    const names = back.objects.map(({ name }: { name: string }) => name.replaceAll('\\\\', '\\'));
    expect([back.directed, names]).toEqual([directed, nodes.map((node) => node.metadata_id)]);
    expect(
      back.edges.map(({ tail, head, edge_key }: Record<string, number>) => [names[tail], names[head], edge_key]),
    ).toEqual(edges.map((edge) => [edge.source, edge.target, edge.edge_key]));
  });
});
