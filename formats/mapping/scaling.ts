import { GraphError, type NodeInput, type ScoreField } from '../../graph/records.js';
import { rangeOf, type Scale } from '../options.js';
import { shown } from '../remarks.js';

/** Ties share the middle of their places. */
function byRank(sorted: Float64Array): (value: number) => number {
  const ranks = new Map<number, number>();
  for (let first = 0, last = 0; first < sorted.length; first = ++last) {
    while (sorted[last + 1] === sorted[first]) last++;
    ranks.set(sorted[first], (first + last) / 2 / (sorted.length - 1));
  }
  return (value) => ranks.get(value)!;
}

function scalerOf(scale: Scale, sorted: Float64Array): (value: number) => number {
  const [low, high] = rangeOf(scale) ?? [sorted[0], sorted[sorted.length - 1]];
  // Values that are all the same say nothing, like a missing score.
  if (low === high) return () => 0.5;
  if (scale === 'rank') return byRank(sorted);
  if (scale !== 'log') return (value) => (value - low) / (high - low);
  if (low > 0) return (value) => (Math.log(value) - Math.log(low)) / (Math.log(high) - Math.log(low));
  // Zero has no logarithm, so steps are counted in units of the smallest one.
  const unit = sorted.find((value) => value > low)! - low;
  return (value) => Math.log1p((value - low) / unit) / Math.log1p((high - low) / unit);
}

/** Brings a score of every node into 0 to 1, and says what it did. */
export function scaleScores(nodes: NodeInput[], field: ScoreField, scale: Scale): string {
  const scored = nodes.filter((node) => node[field] !== undefined);
  if (scored.length === 0) {
    throw new GraphError(`--scale ${field}: no node has that score; name its attribute with --map ${field}=NAME`);
  }
  const sorted = Float64Array.from(scored, (node) => node[field]!).sort();
  const scaler = scalerOf(scale, sorted);
  for (const node of scored) {
    const score = scaler(node[field]!);
    if (!(score >= 0 && score <= 1)) {
      throw new GraphError(
        `--scale ${field}=${scale}: node ${shown(node.metadata_id)} has ${node[field]}, which lies outside`,
      );
    }
    node[field] = Math.abs(score);
  }
  return `${field} is scaled by ${scale}, from values between ${sorted[0]} and ${sorted[sorted.length - 1]}`;
}
