import { buildGraph } from '../../graph/builder.js';

const KEYS = ['a', '=1+1', 'q"<&>\\', 'two words, é語😀', '007', 'alone'];

/** Has what each format must escape, attributes named like fields, parallel edges, a loop and a node without an edge. */
export function awkwardGraph(directed: boolean) {
  const nodes = KEYS.map((metadata_id, at) => ({
    metadata_id,
    label: `@${at}\nline \\N`,
    node_type: at % 2 ? 'odd' : '-even',
    quality_score: at / 10,
    x: at - 2.5,
    y: 1e-7,
    z: 0,
    metadata: JSON.parse(
      `{"plays":${at},"seen":true,"id":"own","type":"t","source":"wiki","=sum":"'+x","__proto__":"p"}`,
    ),
  }));
  const edges = [
    { source: KEYS[0], target: KEYS[1], edge_type: 'k', weight: 1.5, edge_key: 'road', metadata: { since: 1999 } },
    { source: KEYS[0], target: KEYS[1], edge_type: 'k', weight: -2, edge_key: 'rail' },
    { source: KEYS[0], target: KEYS[1], edge_type: 'other' },
    { source: KEYS[2], target: KEYS[3], metadata: { label: 'no type' } },
    { source: KEYS[4], target: KEYS[4] },
  ];
  return buildGraph(nodes, edges, directed);
}
