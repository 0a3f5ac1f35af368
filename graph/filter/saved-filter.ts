import { NO_SLOT } from '../columns.js';
import type { NodeName } from './fields.js';
import type { ClientFilter, SavedFilter } from './filter.js';
import type { Scope } from './scope.js';

/** Keeps a selection that names no node from turning into no selection, which would show everything. */
const NO_SUCH_NODE = '(no such node)';

/** The filter with its nodes named by `metadata_id`. A key stays even if no node has it yet; an unknown id is skipped. */
export function toSavedFilter(filter: ClientFilter, scope: Scope): SavedFilter {
  const keysOf = (name: NodeName): string[] => {
    if (typeof name === 'string') return [name];
    return scope.slotOf(name) === NO_SLOT ? [] : [scope.node(scope.slotOf(name)).metadata_id];
  };
  const { selected_node_ids: selected, path } = filter;
  const keys = new Set(selected.flatMap(keysOf));
  if (keys.size === 0 && selected.length > 0) keys.add(NO_SUCH_NODE);
  const saved = { ...filter, selected_node_ids: [...keys] };
  if (path) saved.path = { from: keysOf(path.from)[0] ?? NO_SUCH_NODE, to: keysOf(path.to)[0] ?? NO_SUCH_NODE };
  return saved;
}
