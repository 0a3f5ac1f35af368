/** Conditions as users give them: a MongoDB query object, or the same as text. */
import { parseConditionText } from './condition-text.js';
import {
  allOf,
  anyOf,
  ConditionBudget,
  ConditionError,
  not,
  oneOf,
  term,
  type Condition,
  type Operand,
} from './condition.js';

export type ConditionInput = string | { [attributeOrOperator: string]: unknown };

const DEEPEST = 64;
const ORDERINGS = { $gt: 'gt', $gte: 'gte', $lt: 'lt', $lte: 'lte' } as const;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isOperand(value: unknown): value is Operand {
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

class ObjectParser {
  /** The keys that lead to the value in hand. */
  private readonly path: string[] = [];

  constructor(private readonly budget: ConditionBudget) {}

  query(query: unknown): Condition {
    if (!isObject(query)) throw this.fault('expected an object');
    return allOf(this.each(query, (key, value) => (key[0] === '$' ? this.logic(key, value) : this.tests(key, value))));
  }

  private logic(operator: string, queries: unknown): Condition {
    if (operator !== '$and' && operator !== '$or' && operator !== '$nor') {
      throw this.fault('unknown operator: only $and, $or and $nor stand beside attributes');
    }
    if (!Array.isArray(queries) || queries.length === 0) throw this.fault('expected a list of conditions');
    this.budget.countEntries(queries.length);
    const parts = this.each(queries, (_, query) => this.query(query));
    if (operator === '$and') return allOf(parts);
    return operator === '$or' ? anyOf(parts) : not(anyOf(parts));
  }

  private tests(attribute: string, tests: unknown): Condition {
    if (!isObject(tests)) return this.test(attribute, '$eq', tests);
    if (Object.keys(tests).length === 0) throw this.fault('expected a value or an operator, such as {"$gt":1}');
    return allOf(this.each(tests, (operator, given) => this.test(attribute, operator, given)));
  }

  private test(attribute: string, operator: string, given: unknown): Condition {
    if (operator !== '$not') this.budget.countTerm();
    switch (operator) {
      case '$not':
        if (!isObject(given)) throw this.fault('expected operators, such as {"$gt":1}');
        return not(this.tests(attribute, given));
      case '$eq':
      case '$in':
        return oneOf(attribute, this.values(given, operator === '$in'));
      case '$ne':
      case '$nin':
        return not(oneOf(attribute, this.values(given, operator === '$nin')));
      case '$gt':
      case '$gte':
      case '$lt':
      case '$lte':
        return term(attribute, ORDERINGS[operator], this.operand(given));
      case '$exists':
        if (typeof given !== 'boolean' && given !== 0 && given !== 1) throw this.fault('expected true or false');
        return given ? term(attribute, 'exists') : not(term(attribute, 'exists'));
      case '$contains':
      case '$startsWith':
        if (typeof given !== 'string') throw this.fault('expected a text');
        return term(attribute, operator === '$contains' ? 'contains' : 'startsWith', given);
      default:
        throw this.fault(operator[0] === '$' ? 'unknown operator' : 'expected an operator (nested names take dots)');
    }
  }

  private values(given: unknown, isList: boolean): (Operand | null)[] {
    if (isList && !Array.isArray(given)) throw this.fault('expected a list');
    if (isList) this.budget.countEntries((given as unknown[]).length);
    return Array.from(isList ? (given as unknown[]) : [given], (one) => (one === null ? null : this.operand(one)));
  }

  private operand(given: unknown): Operand {
    if (isOperand(given)) return given;
    throw this.fault('expected a number, a text, true or false');
  }

  private each(entries: object, parse: (key: string, value: unknown) => Condition): Condition[] {
    return Object.entries(entries).map(([key, value]) => {
      if (this.path.push(key) > DEEPEST) throw this.fault(`more than ${DEEPEST} levels of nesting`);
      const condition = parse(key, value);
      this.path.pop();
      return condition;
    });
  }

  private fault(problem: string): ConditionError {
    const place = this.path.map((key) => key.slice(0, 40)).join('.');
    return new ConditionError(place === '' ? `${problem} or a text` : `${problem} at ${place}`);
  }
}

/** Throws a `ConditionError`. */
export function parseCondition(given: unknown, maxTerms: number = Infinity, maxEntries: number = Infinity): Condition {
  const budget = new ConditionBudget(maxTerms, maxEntries);
  return typeof given === 'string' ? parseConditionText(given, budget) : new ObjectParser(budget).query(given);
}
