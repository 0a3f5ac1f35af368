import { asText, FlatAttributes, type ExportedGraph, type FlatAttribute } from './exported-graph.js';

const escaped = (text: string): string => text.replace(/["\\]/g, '\\$&').replaceAll('\0', '␀');

function quoted(text: string): string {
  // Graphviz before 3.0 refuses a string with 16 KB on one line.
  return `"${
    text.length < 2000
      ? escaped(text)
      : text
          .match(/.{1,2000}/gsu)!
          .map(escaped)
          .join('\\\n')
  }"`;
}

/** DOT has no exponents. */
const numeralOf = (value: number): string =>
  value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 });

function listOf(values: [FlatAttribute, unknown][], own: string[] = []): string {
  const pairs = values.map(([{ name }, value]) => {
    if (typeof value === 'number') return `${quoted(name)}=${String(value).includes('e') ? numeralOf(value) : value}`;
    return `${quoted(name)}=${typeof value === 'boolean' ? value : quoted(asText(value))}`;
  });
  return pairs.length + own.length === 0 ? '' : ` [${[...pairs, ...own].join(', ')}]`;
}

export function* writeDot({ directed, nodes, edges, reserve }: ExportedGraph): Generator<string> {
  const [ofNodes, ofEdges] = [new FlatAttributes('node', ['x', 'y', 'z']), new FlatAttributes('edge')];
  yield* ofNodes.collect(nodes(), reserve);
  yield* ofEdges.collect(edges(), reserve);
  yield `${directed ? 'digraph' : 'graph'} {\n`;
  for (const node of nodes()) {
    const { x, y, z } = node;
    const position = x === undefined || y === undefined ? [] : [`pos="${z === undefined ? [x, y] : [x, y, z]}"`];
    yield `  ${quoted(node.metadata_id)}${listOf(ofNodes.valuesOf(node), position)};\n`;
  }
  for (const edge of edges()) {
    yield `  ${quoted(edge.source)} ${directed ? '->' : '--'} ${quoted(edge.target)}${listOf(ofEdges.valuesOf(edge))};\n`;
  }
  yield '}\n';
}
