import type { Work } from '../runtime/work.js';
import { foldCase } from './filter/condition.js';
import type { Scope } from './filter/scope.js';
import { ID_LIMIT } from './records.js';
import { lowerBound } from './slots.js';

export interface SearchPage {
  slots: number[];
  /** Where the next page starts. Undefined on the last. */
  next?: number;
}

const LABELS_PER_STEP = 4096;

/** Best first. A match's place in the order is its grade, then its id. */
const [WHOLE, START, INSIDE] = [0, 1, 2];
/** Added to the grade of a key, which comes after every label. */
const OF_KEY = 3;

function gradeOf(text: string, wanted: string, best: number = WHOLE): number | undefined {
  const folded = foldCase(text);
  const at = folded.indexOf(wanted);
  if (at === -1) return undefined;
  return best + (at > 0 ? INSIDE : folded.length === wanted.length ? WHOLE : START);
}

/**
 * Nodes whose label holds the text, in any letter case: whole labels, then those that start with it, then the rest.
 * Those whose key holds it follow, in the same order.
 * A page starts at a place in that order, not at a count, so nodes that come or go between pages shift nothing.
 */
export function* searchNodes(scope: Scope, text: string, limit: number, from: number = 0): Work<SearchPage> {
  const { nodes } = scope.graph;
  const wanted = foldCase(text);
  const found: { slot: number; place: number }[][] = [[], [], [], [], [], []];
  const bestLeft = found[Math.min(OF_KEY + INSIDE, Math.floor(from / ID_LIMIT))];
  let slot = wanted === '' ? lowerBound(nodes.id, from, nodes.slotCount) : 0;
  for (; slot < nodes.slotCount && bestLeft.length <= limit; slot++) {
    if ((slot + 1) % LABELS_PER_STEP === 0) yield;
    if (!scope.nodes.has(slot)) continue;
    const grade =
      wanted === '' ? WHOLE : (gradeOf(nodes.labelOf(slot), wanted) ?? gradeOf(nodes.key[slot], wanted, OF_KEY));
    if (grade === undefined) continue;
    const place = grade * ID_LIMIT + nodes.id[slot];
    if (place >= from && found[grade].length <= limit) found[grade].push({ slot, place });
  }
  const matches = found.flat();
  return { slots: matches.slice(0, limit).map((match) => match.slot), next: matches[limit]?.place };
}
