/** Maps amounts to node sizes. The usual size is 1. */

export interface Spread {
  low: number;
  high: number;
  mean: number;
}

const SMALLEST = 0.5;
const LARGEST = 4.2;

/** NaN is a missing amount. */
export function spreadOf(amounts: number[]): Spread {
  let [low, high, sum, count] = [Infinity, -Infinity, 0, 0];
  for (const amount of amounts) {
    if (Number.isNaN(amount)) continue;
    low = Math.min(low, amount);
    high = Math.max(high, amount);
    sum += amount;
    count++;
  }
  return count > 0 ? { low, high, mean: sum / count } : { low: 0, high: 0, mean: 0 };
}

/** The area follows the amount. If a few values dwarf the rest, the curve flattens so that the rest still differ. */
export function areaScale({ low, high, mean }: Spread): (amount: number) => number {
  if (!(high > low)) return (amount) => (Number.isNaN(amount) ? SMALLEST : 1);
  const meanShare = Math.max((mean - low) / (high - low), 1e-6);
  const span = Math.min(0.65 / Math.sqrt(meanShare), LARGEST - SMALLEST);
  const power = Math.min(Math.log(0.65 / span) / Math.log(meanShare), 0.5) || 0.5;
  return (amount) => SMALLEST + span * Math.min(Math.max((amount - low) / (high - low) || 0, 0), 1) ** power;
}

/** For sizes that a file gives: they keep their proportions. */
export function radiusScale({ mean }: Spread): (amount: number) => number {
  return (amount) => Math.min(Math.max(amount / mean || 0, SMALLEST), LARGEST);
}
