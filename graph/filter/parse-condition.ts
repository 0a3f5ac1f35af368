/** Conditions as users give them: a MongoDB query object, or the same as text. */
import {
  allOf,
  ALWAYS,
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
const OBJECT_ORDERINGS = { $gt: 'gt', $gte: 'gte', $lt: 'lt', $lte: 'lte' } as const;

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
        return term(attribute, OBJECT_ORDERINGS[operator], this.operand(given));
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

export interface ConditionToken {
  /** `name` stands in backticks and `text` in quotes. `unknown` is one character that starts no token. */
  kind: 'word' | 'name' | 'text' | 'number' | 'symbol' | 'unknown' | 'end';
  /** Without its quotes. */
  text: string;
  start: number;
  end: number;
  /** Set when the source ends before the closing quote. */
  isUnclosed?: boolean;
}

const SPACE = /\s*/y;
const UNQUOTED: [ConditionToken['kind'], RegExp][] = [
  ['number', /[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?(?![\p{L}\p{N}_.])/iuy],
  ['word', /[\p{L}_][\p{L}\p{M}\p{N}_.]*(\(\))?/uy],
  ['symbol', /<=|>=|<>|!=|==|[<>=(),]/y],
  ['unknown', /./suy],
];
const ORDERINGS = { '>': 'gt', '>=': 'gte', '<': 'lt', '<=': 'lte' } as const;

function fault(problem: string, at: number): ConditionError {
  return new ConditionError(`${problem} at character ${at + 1}`);
}

function matchAt(pattern: RegExp, source: string, start: number): string | undefined {
  pattern.lastIndex = start;
  return pattern.exec(source)?.[0];
}

/** A quote inside is doubled or follows a backslash. Any other backslash but `\\` is itself, as in a Windows path. */
function readQuoted(source: string, start: number): ConditionToken {
  const quote = source[start];
  const kind = quote === '`' ? 'name' : 'text';
  let text = '';
  let from = start + 1;
  for (let at = from; at < source.length; at++) {
    if (source[at] !== quote && source[at] !== '\\') continue;
    if (source[at + 1] === quote || source[at + 1] === source[at]) {
      text += source.slice(from, at);
      from = ++at;
    } else if (source[at] === quote) {
      return { kind, text: text + source.slice(from, at), start, end: at + 1 };
    }
  }
  return { kind, text: text + source.slice(from), start, end: source.length, isUnclosed: true };
}

/** Reads the first token at or after `from`. It never throws, because the viewer also reads half-typed conditions. */
export function readToken(source: string, from: number): ConditionToken {
  const start = from + matchAt(SPACE, source, from)!.length;
  if (/['"`]/.test(source.charAt(start))) return readQuoted(source, start);
  for (const [kind, pattern] of UNQUOTED) {
    const text = matchAt(pattern, source, start);
    if (text !== undefined) return { kind, text, start, end: start + text.length };
  }
  return { kind: 'end', text: '', start, end: start };
}

class Parser {
  private token: ConditionToken = { kind: 'end', text: '', start: 0, end: 0 };

  constructor(
    private readonly source: string,
    private readonly budget: ConditionBudget,
  ) {
    this.advance();
  }

  parse(): Condition {
    const condition = this.is('end') ? ALWAYS : this.disjunction(0);
    if (!this.is('end')) throw this.unexpected('"and", "or" or the end');
    return condition;
  }

  private disjunction(depth: number): Condition {
    const parts = [this.conjunction(depth)];
    while (this.take('or')) parts.push(this.conjunction(depth));
    return parts.length === 1 ? parts[0] : anyOf(parts);
  }

  private conjunction(depth: number): Condition {
    const parts = [this.negation(depth)];
    while (this.take('and')) parts.push(this.negation(depth));
    return parts.length === 1 ? parts[0] : allOf(parts);
  }

  private negation(depth: number): Condition {
    if (depth > DEEPEST) throw fault(`more than ${DEEPEST} levels of brackets and "not"`, this.token.start);
    if (this.take('not')) return not(this.negation(depth + 1));
    if (!this.take('(')) return this.comparison();
    const inner = this.disjunction(depth + 1);
    this.expect(')');
    return inner;
  }

  private comparison(): Condition {
    const isName = this.is('name') || (this.is('word') && !/^(and|or)$/i.test(this.token.text));
    if (!isName) throw this.unexpected('an attribute (an odd name stands in backticks)');
    const attribute = this.advance().text;
    this.budget.countTerm();
    if (this.take('=') || this.take('==')) return oneOf(attribute, [this.value()]);
    if (this.take('!=') || this.take('<>')) return not(oneOf(attribute, [this.value()]));
    for (const [symbol, op] of Object.entries(ORDERINGS)) {
      if (this.take(symbol)) return term(attribute, op, this.operand());
    }
    const asksForNull = this.take('is');
    const isNegated = this.take('not');
    if (asksForNull) this.expect('null');
    const test = asksForNull ? oneOf(attribute, [null]) : this.wordTest(attribute);
    return isNegated ? not(test) : test;
  }

  private wordTest(attribute: string): Condition {
    if (this.take('contains')) return term(attribute, 'contains', this.text());
    if (this.take('starts')) {
      this.expect('with');
      return term(attribute, 'startsWith', this.text());
    }
    if (this.take('in()')) return oneOf(attribute, []);
    if (!this.take('in')) throw this.unexpected('=, !=, <, <=, >, >=, "in", "is", "contains" or "starts with"');
    this.expect('(');
    if (this.take(')')) return oneOf(attribute, []);
    const values: (Operand | null)[] = [];
    do {
      this.budget.countEntries(1);
      values.push(this.value());
    } while (this.take(','));
    this.expect(')');
    return oneOf(attribute, values);
  }

  private value(): Operand | null {
    return this.take('null') ? null : this.operand();
  }

  private operand(): Operand {
    if (this.take('true')) return true;
    if (this.take('false')) return false;
    if (this.is('text')) return this.text();
    if (this.is('number') && Number.isFinite(Number(this.token.text))) return Number(this.advance().text);
    throw this.unexpected('a number, a text in quotes, true or false');
  }

  private text(): string {
    if (!this.is('text')) throw this.unexpected('a text in quotes');
    return this.advance().text;
  }

  private is(kind: ConditionToken['kind']): boolean {
    return this.token.kind === kind;
  }

  /** Consumes the keyword or symbol if it comes next, and returns whether it did. */
  private take(expected: string): boolean {
    const isThere = (this.is('word') || this.is('symbol')) && this.token.text.toLowerCase() === expected;
    if (isThere) this.advance();
    return isThere;
  }

  private expect(expected: string): void {
    if (!this.take(expected)) throw this.unexpected(`"${expected}"`);
  }

  private unexpected(expected: string): ConditionError {
    const found = this.is('end') ? 'the end' : JSON.stringify(this.token.text.slice(0, 40));
    return fault(`expected ${expected}, but found ${found}`, this.token.start);
  }

  /** Moves to the next token, and returns the one that was current. */
  private advance(): ConditionToken {
    const consumed = this.token;
    const { kind, text, start, isUnclosed } = (this.token = readToken(this.source, consumed.end));
    if (kind === 'unknown') throw fault(`unexpected ${JSON.stringify(text)}`, start);
    if (isUnclosed) throw fault(`no ${this.source[start]} closes the one`, start);
    return consumed;
  }
}

/** Throws a `ConditionError`. */
export function parseCondition(given: unknown, maxTerms: number = Infinity, maxEntries: number = Infinity): Condition {
  const budget = new ConditionBudget(maxTerms, maxEntries);
  return typeof given === 'string' ? new Parser(given, budget).parse() : new ObjectParser(budget).query(given);
}
