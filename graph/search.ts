import { lowerBound } from './columns.js';
import type { Graph } from './graph.js';
import { ID_LIMIT } from './records.js';
import type { Work } from '../runtime/work.js';

export interface SearchPage {
  slots: number[];
  /** Where the next page starts. Undefined on the last. */
  next?: number;
}

const LABELS_PER_STEP = 4096;

/** Best first. A match's place in the order is its grade, then its id. */
const [WHOLE, START, INSIDE] = [0, 1, 2];

function folded(text: string): string {
  return text.normalize().toLowerCase();
}

function gradeOf(label: string, wanted: string): number | undefined {
  const at = label.indexOf(wanted);
  if (at === -1) return undefined;
  if (at > 0) return INSIDE;
  return label.length === wanted.length ? WHOLE : START;
}

/**
 * Nodes whose label holds the text, in any letter case: whole labels, then those that start with it, then the rest.
 * A page starts at a place in that order, not at a count, so nodes that come or go between pages shift nothing.
 */
export function* searchNodes({ nodes }: Graph, text: string, limit: number, from: number = 0): Work<SearchPage> {
  const wanted = folded(text);
  const found: { slot: number; place: number }[][] = [[], [], []];
  const bestLeft = found[Math.min(INSIDE, Math.floor(from / ID_LIMIT))];
  let slot = wanted === '' ? lowerBound(nodes.id, from, nodes.slotCount) : 0;
  for (; slot < nodes.slotCount && bestLeft.length <= limit; slot++) {
    if ((slot + 1) % LABELS_PER_STEP === 0) yield;
    if (nodes.alive[slot] === 0) continue;
    const grade = wanted === '' ? WHOLE : gradeOf(folded(nodes.labelOf(slot)), wanted);
    if (grade === undefined) continue;
    const place = grade * ID_LIMIT + nodes.id[slot];
    if (place >= from && found[grade].length <= limit) found[grade].push({ slot, place });
  }
  const matches = found.flat();
  return { slots: matches.slice(0, limit).map((match) => match.slot), next: matches[limit]?.place };
}
