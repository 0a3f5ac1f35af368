/** Says what a filter asks that no node or edge of the scope can answer, such as a misspelt attribute. */
import type { Work } from '../../runtime/work.js';
import type { Metadata } from '../records.js';
import { amountOf, MEASURES, nameOfKey, OWN_EDGE_FIELDS, OWN_NODE_FIELDS, timeOfOperand } from './attributes.js';
import { termsIn, type Term } from './condition.js';
import type { ClientFilter } from './filter.js';
import { parseCondition } from './parse-condition.js';
import { isPresent } from './predicate.js';
import type { Scope } from './scope.js';
import type { SlotSet } from './slot-set.js';

type Side = 'node' | 'edge';

const KINDS: Record<string, string> = { number: 'a number', string: 'a text', boolean: 'true or false' };
const ROWS_A_SLICE = 1024;
/** Names are suggested from this many rows, and are no longer than this. */
const ROWS_FOR_NAMES = 10_000;
const LONGEST_NAME = 64;

/** Levenshtein's, in any letter case. */
function editDistance(one: string, other: string): number {
  let row = Array.from({ length: other.length + 1 }, (_, at) => at);
  for (const [line, char] of one.toLowerCase().split('').entries()) {
    const next = [line + 1];
    for (let at = 0; at < other.length; at++) {
      next.push(Math.min(row[at] + Number(char !== other[at].toLowerCase()), row[at + 1] + 1, next[at] + 1));
    }
    row = next;
  }
  return row[other.length];
}

/** The attributes that the nodes or the edges of a scope have. */
class Inventory {
  private names?: string[];

  constructor(
    private readonly scope: Scope,
    private readonly side: Side,
  ) {}

  private get rows(): SlotSet {
    return this.side === 'node' ? this.scope.nodes : this.scope.edges;
  }

  /** `kinds` are as `typeof` names them. To a ranking, a date is a number and a list is none. */
  *check(attribute: string, kinds: string[], ranks: boolean = false): Work<string[]> {
    const { scope, side } = this;
    const isMeasure = side === 'node' && MEASURES.includes(attribute);
    const read = (side === 'node' ? scope.nodeTable : scope.edgeTable).reader(attribute);
    const unseen = new Set(kinds.filter((kind) => !isMeasure || kind !== 'number'));
    let isKnown = isMeasure;
    yield* this.rows.each((slot) => {
      if (isMeasure) return true;
      const value = read(slot);
      if (!isPresent(value)) return false;
      isKnown = true;
      const items = ranks ? [Number.isNaN(amountOf(value)) ? undefined : 0] : [value].flat();
      for (const item of items) unseen.delete(typeof item);
      return unseen.size === 0;
    }, ROWS_A_SLICE);
    const name = JSON.stringify(attribute.slice(0, LONGEST_NAME));
    if (isKnown) return [...unseen].map((kind) => `no ${side} has ${KINDS[kind]} in ${name}`);
    const nearest = yield* this.nearestTo(attribute.slice(0, LONGEST_NAME));
    return [`no ${side} has the attribute ${name}${nearest ? `: did you mean ${JSON.stringify(nearest)}?` : ''}`];
  }

  private *nearestTo(attribute: string): Work<string | undefined> {
    let [nearest, least]: [string | undefined, number] = [undefined, Infinity];
    for (const [at, name] of (this.names ??= yield* this.listNames()).entries()) {
      // "type" is as near to "node_type" as a slip of one letter.
      const distance = Math.min(editDistance(attribute, name), name.endsWith(`_${attribute}`) ? 1 : Infinity);
      if (name !== attribute && distance < least) [nearest, least] = [name, distance];
      if (at % 64 === 63) yield;
    }
    return nearest;
  }

  private *listNames(): Work<string[]> {
    const { scope, side } = this;
    const own: readonly string[] = side === 'node' ? OWN_NODE_FIELDS : OWN_EDGE_FIELDS;
    const names = new Set(side === 'node' ? MEASURES : ['weight']);
    let rows = 0;
    yield* this.rows.each((slot) => {
      const record = (side === 'node' ? scope.node(slot) : scope.edge(slot)) as object as Record<string, unknown>;
      for (const field of own) if (record[field] !== undefined) names.add(field);
      for (const [key, value] of Object.entries((record.metadata ?? {}) as Metadata)) {
        if (isPresent(value) && key.length <= LONGEST_NAME) names.add(nameOfKey(key, own));
      }
      return ++rows >= ROWS_FOR_NAMES || names.size >= ROWS_FOR_NAMES;
    }, ROWS_A_SLICE);
    return [...names].sort();
  }
}

function* termWarnings(inventory: Inventory, { attribute, op, operands }: Term, isTime: boolean): Work<string[]> {
  const comparesTimes = isTime && op !== 'contains' && op !== 'startsWith';
  const notTime = comparesTimes ? operands.find((operand) => Number.isNaN(timeOfOperand(operand))) : undefined;
  if (notTime !== undefined) {
    return [`modified_at holds times, and ${JSON.stringify(notTime).slice(0, 80)} is none: write one as "2025-01-31"`];
  }
  return yield* inventory.check(
    attribute,
    comparesTimes ? [] : [...new Set(operands.map((operand) => typeof operand))],
  );
}

export function* warningsOf(scope: Scope, filter: ClientFilter): Work<string[]> {
  const [nodes, edges] = [new Inventory(scope, 'node'), new Inventory(scope, 'edge')];
  const warnings: string[] = [];
  for (const term of termsIn(parseCondition(filter.where ?? {}))) {
    warnings.push(...(yield* termWarnings(nodes, term, term.attribute === 'modified_at')));
  }
  for (const term of termsIn(parseCondition(filter.edge_where ?? {}))) {
    warnings.push(...(yield* termWarnings(edges, term, false)));
  }
  const { rank_by: rankBy } = filter;
  if (rankBy) warnings.push(...(yield* nodes.check(rankBy, rankBy === 'modified_at' ? [] : ['number'], true)));
  return [...new Set(warnings)];
}
