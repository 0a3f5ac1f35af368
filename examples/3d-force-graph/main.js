import ForceGraph3D from '3d-force-graph';
import { connect } from 'sievecast/client';

const server = new URLSearchParams(location.search).get('server') ?? 'ws://localhost:8080/wss';
const atLeast = (quality) => ({ where: { quality_score: { $gte: quality } }, max_nodes: 500 });
const client = await connect(server, { filter: atLeast(0) });

// The server does the layout: the library's forces are off, and every node is fixed where the server has it.
export const graph = new ForceGraph3D(document.getElementById('graph'))
  .d3Force('charge', null)
  .d3Force('center', null)
  .cooldownTicks(1)
  .enableNodeDrag(false)
  .nodeAutoColorBy('namespace')
  // An element, because the library would read a string as HTML.
  .nodeLabel((node) => Object.assign(document.createElement('span'), { textContent: node.label }));

let nodes = [];

function showView() {
  // The library writes to the objects that it is given, so it gets copies, and keeps those of nodes that stay.
  const held = new Map(nodes.map((node) => [node.id, node]));
  nodes = Array.from(client.ids, (id) => Object.assign(held.get(id) ?? {}, client.nodes.get(id)));
  const links = Array.from(client.edges.values(), ({ source, target }) => ({ source, target }));
  place();
  graph.graphData({ nodes, links });
}

function place() {
  nodes.forEach((node, index) => {
    node.x = node.fx = client.positions[index * 3];
    node.y = node.fy = client.positions[index * 3 + 1];
    node.z = node.fz = client.positions[index * 3 + 2];
  });
}

showView();
client.on('view', showView);
client.on('frame', () => {
  place();
  graph.d3ReheatSimulation();
});

document.getElementById('quality').oninput = ({ target }) => client.setFilter(atLeast(target.valueAsNumber));
