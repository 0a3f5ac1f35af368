import type { NodeRecord } from '../../graph/records.js';
import { asText, FlatAttributes, type ExportedGraph, type FlatAttribute } from './exported-graph.js';

const PROLOG = '<?xml version="1.0" encoding="UTF-8"?>\n';
const TYPES = { text: 'string', texts: 'string', integer: 'long', number: 'double', boolean: 'boolean' };

/** XML has no way to hold most control characters, so these become their pictures: a form feed is ␌. */
function escaped(value: unknown): string {
  return asText(value).replace(/[<>&"\p{Cc}\ufffe\uffff]/gu, (mark) => {
    const code = mark.charCodeAt(0);
    if (code > 0xff) return '\ufffd';
    return code < 32 && !'\t\n\r'.includes(mark) ? String.fromCharCode(0x2400 + code) : `&#${code};`;
  });
}

const optional = (name: string, value: unknown): string => (value === undefined ? '' : ` ${name}="${escaped(value)}"`);

export function* writeGraphml({ directed, nodes, edges, reserve }: ExportedGraph): Generator<string> {
  const [ofNodes, ofEdges] = [new FlatAttributes('node'), new FlatAttributes('edge')];
  yield* ofNodes.collect(nodes(), reserve);
  yield* ofEdges.collect(edges(), reserve);
  const keyOf = (scope: string, { name, kind, at }: FlatAttribute): string =>
    `<key id="${scope[0]}${at}" for="${scope}" attr.name="${escaped(name)}" attr.type="${TYPES[kind]}"` +
    `${kind === 'texts' ? ' attr.list="string"' : ''}/>\n`;
  const dataOf = (prefix: string, values: [FlatAttribute, unknown][]): string =>
    values.map(([{ at }, value]) => `<data key="${prefix}${at}">${escaped(value)}</data>`).join('');

  yield `${PROLOG}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n`;
  for (const attribute of ofNodes.list) yield keyOf('node', attribute);
  for (const attribute of ofEdges.list) yield keyOf('edge', attribute);
  yield `<graph edgedefault="${directed ? 'directed' : 'undirected'}">\n`;
  for (const node of nodes()) {
    yield `<node id="${escaped(node.metadata_id)}">${dataOf('n', ofNodes.valuesOf(node))}</node>\n`;
  }
  for (const edge of edges()) {
    const ends = `source="${escaped(edge.source)}" target="${escaped(edge.target)}"`;
    yield `<edge ${ends}>${dataOf('e', ofEdges.valuesOf(edge))}</edge>\n`;
  }
  yield '</graph>\n</graphml>\n';
}

function vizElementsOf({ x, y, z, metadata }: NodeRecord): string {
  const rgb = /^#([\da-f]{2})([\da-f]{2})([\da-f]{2})$/.exec(typeof metadata?.color === 'string' ? metadata.color : '');
  const [r, g, b] = rgb?.slice(1).map((part) => parseInt(part, 16)) ?? [];
  const position = optional('x', x) + optional('y', y) + optional('z', z);
  return (
    (rgb ? `<viz:color r="${r}" g="${g}" b="${b}"/>` : '') +
    (position ? `<viz:position${position}/>` : '') +
    (typeof metadata?.size === 'number' ? `<viz:size value="${metadata.size}"/>` : '')
  );
}

export function* writeGexf({ directed, nodes, edges, reserve }: ExportedGraph): Generator<string> {
  const ofNodes = new FlatAttributes('node', ['label', 'x', 'y', 'z']);
  const ofEdges = new FlatAttributes('edge', ['weight']);
  yield* ofNodes.collect(nodes(), reserve);
  yield* ofEdges.collect(edges(), reserve);
  function* declared(scope: string, { list }: FlatAttributes): Generator<string> {
    yield `<attributes class="${scope}">\n`;
    for (const { name, kind, at } of list) {
      yield `<attribute id="${at}" title="${escaped(name)}" type="${kind === 'texts' ? 'liststring' : TYPES[kind]}"/>\n`;
    }
    yield '</attributes>\n';
  }
  const attvalues = (values: [FlatAttribute, unknown][]): string =>
    values.length === 0
      ? ''
      : `<attvalues>${values.map(([{ at }, value]) => `<attvalue for="${at}" value="${escaped(value)}"/>`).join('')}</attvalues>`;

  yield `${PROLOG}<gexf xmlns="http://www.gexf.net/1.2draft" xmlns:viz="http://www.gexf.net/1.2draft/viz" version="1.2">\n`;
  yield `<graph defaultedgetype="${directed ? 'directed' : 'undirected'}" mode="static">\n`;
  yield* declared('node', ofNodes);
  yield* declared('edge', ofEdges);
  yield '<nodes>\n';
  for (const node of nodes()) {
    const inner = attvalues(ofNodes.valuesOf(node)) + vizElementsOf(node);
    yield `<node id="${escaped(node.metadata_id)}"${optional('label', node.label)}>${inner}</node>\n`;
  }
  yield '</nodes>\n<edges>\n';
  let id = 0;
  for (const edge of edges()) {
    const ends = `source="${escaped(edge.source)}" target="${escaped(edge.target)}"`;
    // Gephi tells edges apart by `kind`. networkx skips it, and finds the type among the attributes.
    const own = optional('kind', edge.edge_type) + optional('weight', edge.weight);
    yield `<edge id="${id++}" ${ends}${own}>${attvalues(ofEdges.valuesOf(edge))}</edge>\n`;
  }
  yield '</edges>\n</graph>\n</gexf>\n';
}
