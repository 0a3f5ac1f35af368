/** The rules file of `--access`: its schema, and the rights that each rule gives. */
import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import { isMeasure, OWN_EDGE_FIELDS, OWN_NODE_FIELDS, valueOfPath } from '../graph/filter/attributes.js';
import {
  attributesIn,
  ConditionError,
  NEVER,
  predicateOf,
  type AttributeKey,
  type Condition,
} from '../graph/filter/condition.js';
import { parseCondition } from '../graph/filter/parse-condition.js';
import type { ScopeRule } from '../graph/filter/scope.js';
import { SievecastError } from '../protocol/errors.js';
import { isJsonObject } from '../protocol/json.js';
import type { Claims } from './accounts.js';
import { parseStrictJson } from './strict-json.js';

/** Returns the value to use for a claim that is an operand of `operator`. */
type ClaimSource = (name: string, operator: string) => unknown;

const LOGIC = ['$and', '$or', '$nor'];
const LIST_OPERATORS = ['$in', '$nin'];
const TEXT_OPERATORS = ['$contains', '$startsWith'];

function isOperand(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

function mapValues(object: object, map: (value: unknown, key: string) => unknown): object {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));
}

function claimNameOf(value: unknown): string | undefined {
  return isJsonObject(value) && Object.keys(value).length === 1 && typeof value.$claim === 'string'
    ? value.$claim
    : undefined;
}

/** Claims are read like `metadata`: by the exact name, or else as a dotted path into nested objects. */
function claimReader(name: AttributeKey): (claims: Claims) => unknown {
  return (claims) => valueOfPath(claims, name as string);
}

function takesList(operator: string): boolean {
  return LIST_OPERATORS.includes(operator);
}

function fitsOperator(value: unknown, operator: string): boolean {
  if (takesList(operator)) return Array.isArray(value) && value.every(isOperand);
  if (operator === '$exists') return typeof value === 'boolean';
  return TEXT_OPERATORS.includes(operator) ? typeof value === 'string' : isOperand(value);
}

/**
 * Replaces each `{"$claim":NAME}` that is in the place of an operand, so that a claim can only ever be data. One
 * anywhere else is left as it is, and the parser then refuses it.
 */
function withClaims(query: unknown, source: ClaimSource): unknown {
  function operand(given: unknown, operator: string): unknown {
    const name = claimNameOf(given);
    if (name !== undefined) return source(name, operator);
    return takesList(operator) && Array.isArray(given) ? given.map((item) => operand(item, '$eq')) : given;
  }
  function operators(given: unknown): unknown {
    if (!isJsonObject(given)) return given;
    return mapValues(given, (value, operator) => (operator === '$not' ? operators(value) : operand(value, operator)));
  }
  if (!isJsonObject(query)) return query;
  return mapValues(query, (value, key) => {
    if (LOGIC.includes(key)) return Array.isArray(value) ? value.map((part) => withClaims(part, source)) : value;
    return claimNameOf(value) === undefined ? operators(value) : operand(value, '$eq');
  });
}

/** The rules travel to relays in every heartbeat. */
const MAX_BYTES = 2 ** 20;
const OWN_FIELDS: string[] = [...OWN_NODE_FIELDS, ...OWN_EDGE_FIELDS, 'id', 'x', 'y', 'z', 'edge_key'];

const sampleClaim: ClaimSource = (_name, operator) => (takesList(operator) ? [''] : operator === '$exists' || '');

function conditionProblem(given: unknown): string | undefined {
  if (typeof given === 'string' && given.trim() === '') return 'is empty: leave it out, or write {} for all';
  try {
    const measure = attributesIn(parseCondition(given)).find(isMeasure);
    return measure && `takes no measure such as ${measure}`;
  } catch (error) {
    if (!(error instanceof ConditionError)) throw error;
    const hint = JSON.stringify(given).includes('$claim')
      ? ' ({"$claim":NAME} stands for an operand, in nodes or edges as an object)'
      : '';
    return `is no condition: ${error.message}${hint}`;
  }
}

function hiddenNameProblem(name: string): string | undefined {
  const start = `${JSON.stringify(name)} cannot be hidden`;
  if (OWN_FIELDS.includes(name)) return `${start}: it is an own field, not a key of metadata`;
  if (isMeasure(name)) return `${start}: it is a measure, not a key of metadata`;
  return name.includes('.') ? `${start}: it is a nested name, and only a whole key of metadata can be` : undefined;
}

function checkedBy<Value>(schema: z.ZodType<Value>, faultIn: (value: Value) => string | undefined): z.ZodType<Value> {
  return schema.superRefine((value, context) => {
    const message = faultIn(value);
    if (message !== undefined) context.addIssue({ code: 'custom', message });
  });
}

const flag = z.boolean('must be true or false').optional();
const text = z.string('must be a text');
const scopeCondition = checkedBy(z.unknown(), (given) => conditionProblem(withClaims(given, sampleClaim))).optional();

const ruleSchema = z.strictObject(
  {
    when: checkedBy(z.unknown(), conditionProblem).optional(),
    nostr: flag,
    power: flag,
    nodes: scopeCondition,
    edges: scopeCondition,
    hidden_attributes: z.array(checkedBy(text, hiddenNameProblem), 'must be a list of names').optional(),
    drag: flag,
    presets: z.array(text, 'must be a list of names').optional(),
  },
  'must be an object',
);
type RuleInput = z.infer<typeof ruleSchema>;

function powerRuleProblem({ power, when, nodes, edges, hidden_attributes }: RuleInput): string | undefined {
  if (!power) return undefined;
  if (when === undefined) return 'gives power to anyone who makes a Nostr key: add a when';
  return (nodes ?? edges ?? hidden_attributes) === undefined
    ? undefined
    : 'gives power, which is the whole graph: it takes no nodes, edges or hidden_attributes';
}

const fileSchema = z.strictObject(
  { rules: z.array(checkedBy(ruleSchema, powerRuleProblem), 'must be a list of rules') },
  'must be an object such as {"rules":[…]}',
);

/** How someone has signed in, and their claims. */
export interface Subject {
  kind: 'jwt' | 'nostr' | 'anonymous';
  claims: Claims;
}

export class AccessRule {
  readonly isPower: boolean;
  readonly mayDrag: boolean;
  readonly presets: string[];
  private readonly matchesWhen?: (claims: Claims) => boolean;

  constructor(private readonly given: RuleInput) {
    this.isPower = given.power ?? false;
    this.mayDrag = given.drag ?? false;
    this.presets = given.presets ?? [];
    if (given.when !== undefined) this.matchesWhen = predicateOf(parseCondition(given.when), claimReader);
  }

  fits({ kind, claims }: Subject): boolean {
    const { matchesWhen } = this;
    if (this.given.nostr) return kind === 'nostr' && (matchesWhen?.(claims) ?? true);
    return !matchesWhen || (kind === 'jwt' && matchesWhen(claims));
  }

  /** If any claim that the rule uses is missing or has the wrong type, the scope is empty. */
  scopeFor(claims: Claims): { scope: ScopeRule; unfitClaim?: string } {
    let unfitClaim: string | undefined;
    const source: ClaimSource = (name, operator) => {
      const value = claimReader(name)(claims);
      if (fitsOperator(value, operator)) return value;
      unfitClaim ??= name;
      return sampleClaim(name, operator);
    };
    const filled = (given: unknown): Condition | undefined =>
      given === undefined ? undefined : parseCondition(withClaims(given, source));
    const { nodes, edges, hidden_attributes: hiddenAttributes } = this.given;
    const scope = { nodes: filled(nodes), edges: filled(edges), hiddenAttributes };
    return unfitClaim === undefined ? { scope } : { scope: { nodes: NEVER }, unfitClaim };
  }
}

/** A checked rules file. */
export interface Rules {
  text: string;
  list: AccessRule[];
}

const faultIn = (file: string, message: string): Error => new SievecastError('invalid_request', `${file}: ${message}`);

/** The error names the location of the first problem. */
export function parseRules(text: string, name: string): Rules {
  let json: unknown;
  try {
    json = parseStrictJson(text);
  } catch (error) {
    throw faultIn(name, (error as Error).message);
  }
  const { data, error } = fileSchema.safeParse(json);
  if (data) return { text, list: data.rules.map((rule) => new AccessRule(rule)) };

  const issue = error.issues.find(({ code }) => code === 'unrecognized_keys') ?? error.issues[0];
  const place = z.core.toDotPath(issue.path) || 'the file';
  if (issue.code !== 'unrecognized_keys') throw faultIn(name, `${place} ${issue.message}`);
  const known = Object.keys((issue.path.length === 0 ? fileSchema : ruleSchema).shape).join(', ');
  throw faultIn(name, `${place} has an unknown key ${JSON.stringify(issue.keys[0])}: it takes ${known}`);
}

export async function readRules(path: string): Promise<Rules> {
  const bytes = await readFile(path).catch(({ code }: NodeJS.ErrnoException) => {
    throw faultIn(path, `the rules file cannot be read (${code})`);
  });
  if (bytes.length <= MAX_BYTES) return parseRules(new TextDecoder().decode(bytes), path);
  throw faultIn(path, 'rules take at most 1 MB, and with $claim one serves many users');
}
