import Graph from 'graphology';
import { connect } from 'sievecast/client';
import Sigma from 'sigma';

const server = new URLSearchParams(location.search).get('server') ?? 'ws://localhost:8080/wss';
const atLeast = (quality) => ({ where: `quality_score >= ${quality}` });
const client = await connect(server, { filter: atLeast(0) });
export const graph = new Graph({ multi: true });

function positionOf(id) {
  const at = client.indexOf(id) * 3;
  return { x: client.positions[at], y: client.positions[at + 1] };
}

function mergeNodes(nodes) {
  for (const { id, label } of nodes) graph.mergeNode(id, { label, size: 2, color: '#1c7ed6', ...positionOf(id) });
}

function addEdges(edges) {
  for (const { id, source, target } of edges) graph.addEdgeWithKey(id, source, target, { size: 0.2 });
}

mergeNodes(client.nodes.values());
addEdges(client.edges.values());

// graphology throws on an edge without its ends. The order of these events rules that out.
client.on('edgesLeave', (edges) => edges.forEach(({ id }) => graph.dropEdge(id)));
client.on('nodesLeave', (nodes) => nodes.forEach(({ id }) => graph.dropNode(id)));
client.on('nodesEnter', mergeNodes);
client.on('nodesChange', mergeNodes);
client.on('edgesEnter', addEdges);
client.on('frame', () => graph.updateEachNodeAttributes((key, node) => Object.assign(node, positionOf(Number(key)))));

new Sigma(graph, document.getElementById('graph'));

document.getElementById('quality').oninput = ({ target }) => client.setFilter(atLeast(target.valueAsNumber));
