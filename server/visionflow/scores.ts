import { MISSING_SCORE, type NodeRecord } from '../../graph/records.js';

/** The frontend filters once more by itself, and reads the scores only under these names. */
export function withScores({ quality_score, authority_score }: NodeRecord, metadata?: object): Record<string, unknown> {
  return {
    ...metadata,
    qualityScore: quality_score ?? MISSING_SCORE,
    authorityScore: authority_score ?? MISSING_SCORE,
  };
}
