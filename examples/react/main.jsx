import React, { StrictMode, useMemo, useRef, useState } from 'react';
import { createRoot } from 'react-dom/client';
import ForceGraph2D from 'react-force-graph-2d';
import { useSievecast } from 'sievecast/react';

const server = new URLSearchParams(location.search).get('server') ?? 'ws://localhost:8080/wss';

/** The server does the layout, so every node is fixed where the server has it. */
function place(nodes, client) {
  for (const node of nodes) {
    const at = client.indexOf(node.id) * 3;
    if (at < 0) continue;
    node.x = node.fx = client.positions[at];
    node.y = node.fy = client.positions[at + 1];
  }
}

function Graph({ quality }) {
  const renderer = useRef();
  const { client, nodes, edges, counts, status, error } = useSievecast(server, {
    filter: { where: `quality_score >= ${quality}`, max_nodes: 500 },
    // A frame goes straight to the canvas. React renders only when the view changes.
    onFrame(client) {
      place(data.nodes, client);
      renderer.current?.d3ReheatSimulation();
    },
  });
  // The library writes to the objects that it is given, so it gets copies.
  const data = useMemo(() => {
    const copies = nodes.map((node) => ({ ...node }));
    place(copies, client);
    return { nodes: copies, links: edges.map(({ source, target }) => ({ source, target })) };
  }, [client, nodes, edges]);

  return (
    <>
      <p role="status">
        {error?.message ?? (counts ? `${counts.visible_nodes} nodes, ${counts.visible_edges} edges` : status)}
      </p>
      <ForceGraph2D
        ref={renderer}
        graphData={data}
        cooldownTicks={1}
        enableNodeDrag={false}
        nodeAutoColorBy="namespace"
        // An element, because the library would read a string as HTML.
        nodeLabel={(node) => Object.assign(document.createElement('span'), { textContent: node.label })}
      />
    </>
  );
}

function App() {
  const [isShown, setShown] = useState(true);
  const [quality, setQuality] = useState(0);
  return (
    <>
      <label>
        <input type="checkbox" checked={isShown} onChange={({ target }) => setShown(target.checked)} /> Show
      </label>{' '}
      <label>
        Quality{' '}
        <input
          type="range"
          max="1"
          step="0.01"
          value={quality}
          onChange={({ target }) => setQuality(target.valueAsNumber)}
        />
      </label>
      {isShown && <Graph quality={quality} />}
    </>
  );
}

createRoot(document.getElementById('root')).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
