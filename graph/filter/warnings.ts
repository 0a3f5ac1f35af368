/** Says what a filter asks that no node or edge of the scope can answer, such as a misspelt attribute. */
import { distance } from 'fastest-levenshtein';
import { inSteps, type Work } from '../../runtime/work.js';
import { eachAttribute } from '../schema.js';
import type { RowKind } from './attribute-table.js';
import { amountOf, MEASURES, timeOfOperand } from './attributes.js';
import { isPresent, termsIn, type Term } from './condition.js';
import type { ClientFilter } from './filter.js';
import { parseCondition } from './parse-condition.js';
import type { Scope } from './scope.js';

const KINDS: Record<string, string> = { number: 'a number', string: 'a text', boolean: 'true or false' };
const ROWS_A_STEP = 1024;
/** Names are suggested from this many rows, and are no longer than this. */
const ROWS_FOR_NAMES = 10_000;
const LONGEST_NAME = 64;

/** What a filter expects of an attribute. `kinds` are as `typeof` names them. */
interface Expectation {
  rows: RowKind;
  attribute: string;
  kinds: string[];
  /** To a ranking, a date is a number and a list is none. */
  ranks?: boolean;
}

/** The expected kinds that no row has, or undefined if no row has the attribute at all. */
function* missingKinds(scope: Scope, { rows, attribute, kinds, ranks }: Expectation): Work<string[] | undefined> {
  if (rows === 'nodes' && MEASURES.includes(attribute)) return kinds.filter((kind) => kind !== 'number');
  const read = scope.attributes(rows).reader(attribute);
  const unseen = new Set(kinds);
  let isKnown = false;
  yield* scope[rows].some((slot) => {
    const value = read(slot);
    if (!isPresent(value)) return false;
    isKnown = true;
    const items = ranks ? [Number.isNaN(amountOf(value)) ? undefined : 0] : Array.isArray(value) ? value : [value];
    for (const item of items) unseen.delete(typeof item);
    return unseen.size === 0;
  }, ROWS_A_STEP);
  return isKnown ? [...unseen] : undefined;
}

function* namesIn(scope: Scope, rows: RowKind): Work<string[]> {
  const names = new Set(rows === 'nodes' ? MEASURES : ['weight']);
  let visited = 0;
  yield* scope[rows].some((slot) => {
    eachAttribute(scope, rows, slot, (name) => name.length <= LONGEST_NAME && names.add(name));
    return ++visited >= ROWS_FOR_NAMES || names.size >= ROWS_FOR_NAMES;
  });
  return [...names].sort();
}

/** By edit distance, in any letter case. */
function* nearestTo(attribute: string, names: string[]): Work<string | undefined> {
  let [nearest, least]: [string | undefined, number] = [undefined, Infinity];
  yield* inSteps(names.length, (at) => {
    const name = names[at];
    // "type" is as near to "node_type" as a slip of one letter.
    const edits = name.endsWith(`_${attribute}`) ? 1 : distance(attribute.toLowerCase(), name.toLowerCase());
    if (name !== attribute && edits < least) [nearest, least] = [name, edits];
  });
  return nearest;
}

/** Or a warning, for an operand that cannot be compared with a time. */
function expectationOf(rows: RowKind, { attribute, op, operands }: Term): Expectation | string {
  const comparesTimes = rows === 'nodes' && attribute === 'modified_at' && op !== 'contains' && op !== 'startsWith';
  const notTime = comparesTimes ? operands.find((operand) => Number.isNaN(timeOfOperand(operand))) : undefined;
  if (notTime !== undefined) {
    return `modified_at holds times, and ${JSON.stringify(notTime).slice(0, 80)} is none: write one as "2025-01-31"`;
  }
  const kinds = comparesTimes ? [] : [...new Set(operands.map((operand) => typeof operand))];
  return { rows, attribute: attribute as string, kinds };
}

export function* warningsOf(scope: Scope, { where, edge_where, rank_by }: ClientFilter): Work<string[]> {
  const expectations = [
    ...termsIn(parseCondition(where ?? {})).map((term) => expectationOf('nodes', term)),
    ...termsIn(parseCondition(edge_where ?? {})).map((term) => expectationOf('edges', term)),
  ];
  if (rank_by) {
    expectations.push({
      rows: 'nodes',
      attribute: rank_by,
      kinds: rank_by === 'modified_at' ? [] : ['number'],
      ranks: true,
    });
  }
  const warnings = new Set<string>();
  const names: Partial<Record<RowKind, string[]>> = {};
  for (const expected of expectations) {
    if (typeof expected === 'string') {
      warnings.add(expected);
      continue;
    }
    const [row, attribute] = [expected.rows.slice(0, -1), expected.attribute.slice(0, LONGEST_NAME)];
    const missing = yield* missingKinds(scope, expected);
    for (const kind of missing ?? []) warnings.add(`no ${row} has ${KINDS[kind]} in ${JSON.stringify(attribute)}`);
    if (missing) continue;
    const nearest = yield* nearestTo(attribute, (names[expected.rows] ??= yield* namesIn(scope, expected.rows)));
    const hint = nearest ? `: did you mean ${JSON.stringify(nearest)}?` : '';
    warnings.add(`no ${row} has the attribute ${JSON.stringify(attribute)}${hint}`);
  }
  return [...warnings];
}
