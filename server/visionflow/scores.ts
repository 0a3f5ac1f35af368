import type { Projection } from '../../graph/filter/projection.js';
import type { View } from '../../graph/filter/view.js';
import type { NodeRecord } from '../../graph/records.js';

const MISSING_SCORE = 0.5;

/** The frontend filters once more by itself, and reads the scores only under these names. */
export function withScores({ quality_score, authority_score }: NodeRecord, metadata?: object): Record<string, unknown> {
  return {
    ...metadata,
    qualityScore: quality_score ?? MISSING_SCORE,
    authorityScore: authority_score ?? MISSING_SCORE,
  };
}

/** One result for each object, because clients share work by the identity of a view and of its projection. */
function onceEach<Value extends object>(make: (value: Value) => Value): (value: Value) => Value {
  const made = new WeakMap<Value, Value>();
  return (value) => made.get(value) ?? made.set(value, make(value)).get(value)!;
}

const scoredProjection = onceEach<Projection>((projection) =>
  Object.assign(Object.create(projection) as Projection, {
    node(slot: number) {
      const node = projection.node(slot);
      return { ...node, metadata: withScores(node, node.metadata) };
    },
    cacheKey: () => undefined,
  }),
);

/** The same view, with the scores in each node's `metadata`. */
export const scoredView = onceEach<View>((view) => ({ ...view, projection: scoredProjection(view.projection) }));
