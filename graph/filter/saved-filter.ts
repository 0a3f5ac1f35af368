import { NO_SLOT } from '../columns.js';
import type { ClientFilter, SavedFilter } from './filter.js';
import type { Graph } from '../graph.js';

/** Keeps a selection that names no node from turning into no selection, which would show everything. */
const NO_SUCH_NODE = '(no such node)';

/** The filter with its selection by `metadata_id`. A key stays even if no node has it yet; an unknown id is skipped. */
export function toSavedFilter(filter: ClientFilter, { nodes }: Graph): SavedFilter {
  const keys = new Set<string>();
  for (const entry of filter.selected_node_ids) {
    if (typeof entry === 'string') keys.add(entry);
    else if (nodes.slotOfId(entry) !== NO_SLOT) keys.add(nodes.key[nodes.slotOfId(entry)]);
  }
  if (keys.size === 0 && filter.selected_node_ids.length > 0) keys.add(NO_SUCH_NODE);
  return { ...filter, selected_node_ids: [...keys] };
}
