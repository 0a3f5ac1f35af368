import { Command } from 'commander';
import type { ReadResult } from '../formats/read.js';
import { listed, oneLine, shown } from '../formats/remarks.js';
import { Scope } from '../graph/filter/scope.js';
import type { Graph } from '../graph/graph.js';
import { schemaOf, type AttributeSummary, type GraphSchema } from '../graph/schema.js';
import { finish } from '../runtime/work.js';
import { flag } from './flags.js';
import { addReadFlags, readWithStatus, type ReadFlags } from './read-flags.js';

const counted = (count: number): string => count.toLocaleString('en-US');

function positionedNodes({ graph: { nodes } }: ReadResult): number {
  let count = 0;
  for (let slot = 0; slot < nodes.slotCount; slot++) if (nodes.hasPosition(slot)) count++;
  return count;
}

/** In the order of their first use. */
function namesIn({ alive, type }: Graph['nodes' | 'edges']): (string | undefined)[] {
  const names = new Set<string | undefined>();
  finish(alive.each((slot) => names.add(type.get(slot) as string | undefined)));
  return [...names];
}

/** Such as `plays  number on 584, 0 to 531`. */
function summaryOf({ name, kind, count, min, max, distinct, values = [] }: AttributeSummary): string {
  const commonest = values
    .slice(0, 3)
    .map(({ value }) => shown(typeof value === 'string' && value.length > 24 ? `${value.slice(0, 21)}...` : value));
  const range =
    min === undefined
      ? `${counted(distinct ?? 0)} distinct${commonest.length > 0 ? `: ${commonest.join(', ')}` : ''}`
      : `${min} to ${max}`;
  return `${name.padEnd(15)} ${kind} on ${counted(count)}, ${range}`;
}

function asJson(result: ReadResult, schema: GraphSchema): object {
  return {
    format: result.format,
    nodes: result.graph.nodes.count,
    edges: result.graph.edges.count,
    directed: result.graph.directed,
    implied_nodes: result.impliedNodes,
    duplicate_edges: result.duplicateEdges,
    positioned_nodes: positionedNodes(result),
    files: result.files,
    fields: result.fields,
    node_metadata: result.nodeMetadata,
    edge_metadata: result.edgeMetadata,
    attributes: { nodes: schema.nodes, edges: schema.edges, measures: schema.measures },
    notes: result.notes,
    warnings: result.warnings,
  };
}

function asText(result: ReadResult, schema: GraphSchema): string {
  const { graph, impliedNodes, duplicateEdges } = result;
  const rows: [string, string][] = [];
  const addNames = (heading: string, names: (string | undefined)[]): void => {
    const given = names.filter((name) => name !== undefined);
    if (given.length > 0) rows.push([heading, listed(given)]);
  };
  for (const { path, format, encoding, nodes, edges } of result.files) {
    rows.push(['File', `${path}: ${format}, ${encoding}; lists ${counted(nodes)} nodes and ${counted(edges)} edges`]);
  }
  rows.push(
    [
      'Nodes',
      `${counted(graph.nodes.count)} (${counted(impliedNodes)} implied by edges, ${counted(positionedNodes(result))} with a position)`,
    ],
    [
      'Edges',
      `${counted(graph.edges.count)} (${counted(duplicateEdges)} merged into an earlier one), ${graph.directed ? 'directed' : 'undirected'}`,
    ],
  );
  addNames('Node types', namesIn(graph.nodes));
  addNames('Edge types', namesIn(graph.edges));
  for (const [field, names] of Object.entries(result.fields))
    rows.push(['Fields', `${field.padEnd(15)} from ${listed(names)}`]);
  addNames('Node metadata', result.nodeMetadata);
  addNames('Edge metadata', result.edgeMetadata);
  for (const attribute of schema.nodes) rows.push(['Filter nodes', summaryOf(attribute)]);
  for (const attribute of schema.edges) rows.push(['Filter edges', summaryOf(attribute)]);
  rows.push(['Measures', schema.measures.join(', ')]);
  for (const note of result.notes) rows.push(['Notes', note]);
  for (const warning of result.warnings) rows.push(['Warnings', warning]);
  return rows
    .map(([heading, text], at) => (heading === rows[at - 1]?.[0] ? '' : heading).padEnd(15) + oneLine(text))
    .join('\n');
}

export function inspectCommand(): Command {
  const command = new Command('inspect')
    .description('read graph files, store nothing, and tell what was found')
    .argument('<file...>', 'the files of one graph')
    .addOption(flag('--json', 'print the report as JSON'));
  return addReadFlags(command).action(async (paths: string[], flags: ReadFlags & { json?: boolean }) => {
    const result = await readWithStatus(paths, flags);
    const schema = finish(schemaOf(Scope.whole(result.graph)));
    process.stdout.write(`${flags.json ? JSON.stringify(asJson(result, schema), null, 2) : asText(result, schema)}\n`);
  });
}
