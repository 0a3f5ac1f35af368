/** What `--against-release` needs to run a case on the last release too. */
import { counterparts } from './findings.js';
import type { CaseResult } from './table.js';

/** These call sievecast's modules instead of a server, so the release is measured by its own copy of the case. */
export const IN_PROCESS_CASES = ['layout', 'measures', 'new-filter', 'one-change', 'reading'];

/** One result with the samples of all the turns, or the first that failed. */
export function pooled(turns: CaseResult[]): CaseResult {
  const failed = turns.find(({ failure }) => failure);
  if (failed) return failed;
  const [{ name, findings }] = turns;
  const byTurn = turns.map((turn) => counterparts(findings, turn.findings));
  const samplesAt = (at: number): number[] => byTurn.flatMap((same) => same[at]?.samples ?? []);
  return { name, findings: findings.map((finding, at) => ({ ...finding, samples: samplesAt(at) })) };
}
