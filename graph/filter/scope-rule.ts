import { ALWAYS, asSortedSet, type Condition } from './condition.js';

/** What someone may see. The conditions take no measures. */
export interface ScopeRule {
  nodes?: Condition;
  edges?: Condition;
  /** Keys of `metadata`, of nodes and edges alike. */
  hiddenAttributes?: string[];
}

export const WHOLE_GRAPH: ScopeRule = {};

const textOf = ({ nodes = ALWAYS, edges = ALWAYS, hiddenAttributes = [] }: ScopeRule): string =>
  JSON.stringify([nodes, edges, asSortedSet(hiddenAttributes)]);

const keys = new WeakMap<ScopeRule, string>();

/** Equal for rules that mean the same, and empty for the whole graph. */
export function keyOfRule(rule: ScopeRule): string {
  if (!keys.has(rule)) keys.set(rule, textOf(rule) === textOf(WHOLE_GRAPH) ? '' : textOf(rule));
  return keys.get(rule)!;
}
