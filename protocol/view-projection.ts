import type { View } from '../graph/filter/view.js';
import type { Metadata } from '../graph/records.js';
import type { ViewNode } from './server-messages.js';

interface Projected {
  node(slot: number): ViewNode;
  edgeMetadata(slot: number): Metadata | undefined;
  cacheKey(slot: number): string | undefined;
  hasEdgeMetadata?: boolean;
}

/** A view with no projection of its own shows every attribute of a node, and none of an edge. */
export function projectionOf(view: View): Projected {
  const { nodes } = view.graph;
  return (
    (view as { projection?: Projected }).projection ?? {
      node: (slot) => Object.assign(nodes.attributes(slot), { label: nodes.labelOf(slot) }),
      edgeMetadata: () => undefined,
      cacheKey: () => '',
      hasEdgeMetadata: false,
    }
  );
}
