/** The exploring actions. Each returns the filter fields that it changes. */
import type { ClientFilter, FilterInput, ViewNode } from '../client/index.js';
import { operandsIn, withClause } from './condition/clauses.js';
import { textOf } from './condition/text-of.js';

export type Direction = 'in' | 'out' | 'both';

export function isSelected({ selected_node_ids }: ClientFilter, { id, metadata_id }: ViewNode): boolean {
  return selected_node_ids.includes(id) || selected_node_ids.includes(metadata_id);
}

export function deselectNode({ selected_node_ids }: ClientFilter, { id, metadata_id }: ViewNode): FilterInput {
  return { selected_node_ids: selected_node_ids.filter((entry) => entry !== id && entry !== metadata_id) };
}

export function hiddenKeys({ where }: ClientFilter): string[] {
  return (operandsIn(textOf(where), 'metadata_id', 'not in') ?? []).map(String);
}

export function setHiddenKeys({ where }: ClientFilter, keys: string[]): FilterInput {
  return { where: withClause(textOf(where), 'metadata_id', 'not in', keys) || null };
}

/** A selected node bypasses the filter, so hiding it also deselects it. */
export function hideNode(filter: ClientFilter, node: ViewNode): FilterInput {
  return {
    ...deselectNode(filter, node),
    ...setHiddenKeys(filter, [...hiddenKeys(filter), node.metadata_id]),
    enabled: true,
  };
}

export function expandNode(filter: ClientFilter, node: ViewNode, selection_direction: Direction): FilterInput {
  const { selected_node_ids, selection_depth } = filter;
  return {
    selected_node_ids: isSelected(filter, node) ? selected_node_ids : [...selected_node_ids, node.metadata_id],
    selection_depth: Math.max(selection_depth, 1),
    selection_direction,
    enabled: true,
  };
}

export function pathsBetween(from: ViewNode, to: ViewNode): FilterInput {
  const path = { from: from.metadata_id, to: to.metadata_id };
  return { path, selected_node_ids: [], selection_depth: 0, selection_direction: 'both', enabled: true };
}
