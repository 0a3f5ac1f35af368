import { GraphError, type NodeInput, type ScoreField } from '../../graph/records.js';
import { rangeOf, type Field, type ReadOptions, type Scale } from '../options.js';
import { ItemError, shown, type Remarks } from '../remarks.js';
import type { Role } from './columns.js';
import { DateReader } from './dates.js';
import { isBlank, MARK_ADVICE, needsMark, parseNumber } from './numbers.js';

export const KIND_OF = {
  id: 'key',
  metadata_id: 'key',
  source: 'key',
  target: 'key',
  edge_key: 'key',
  label: 'text',
  node_type: 'text',
  namespace: 'text',
  domain: 'text',
  edge_type: 'text',
  quality_score: 'score',
  authority_score: 'score',
  x: 'number',
  y: 'number',
  z: 'number',
  weight: 'number',
  modified_at: 'date',
} as const satisfies Record<Field, string>;

/** Marks a value that is not valid for its field, and so stays in `metadata`. */
export const UNFIT = Symbol('unfit');
type Converted = string | number | undefined | typeof UNFIT;

/** Turns an attribute's value into a field's. */
export class Converter {
  readonly dates: DateReader;

  constructor(
    private readonly options: ReadOptions,
    private readonly remarks: Remarks,
  ) {
    this.dates = new DateReader(options.dateOrder, remarks);
  }

  convert(value: unknown, name: string, role: Role): Converted {
    const kind = KIND_OF[role.field];
    if (role.field === 'edge_key') return typeof value === 'object' ? UNFIT : String(value) || undefined;
    if (kind === 'key') return this.key(value, name, role);
    if (kind === 'text') return this.text(value, name, role);
    if (typeof value !== 'number' && typeof value !== 'string') return this.refuse(value, name, role);
    const converted = kind === 'date' ? this.dates.read(value) : this.number(value, name);
    if (converted === undefined) return isBlank(String(value)) ? undefined : this.refuse(value, name, role);
    return kind === 'score' ? this.score(converted as number, name, role.field) : converted;
  }

  /** A number stays a number, because in JSON it may be an index into the node list. */
  private key(value: unknown, name: string, { field }: Role): Converted {
    if (typeof value === 'string') return value === '' ? undefined : value;
    if (typeof value === 'number') return value;
    // networkx writes a tuple as a list.
    if (typeof value === 'boolean' || Array.isArray(value)) return JSON.stringify(value);
    throw new ItemError(`${shown(name)} must be text or a number, not ${shown(value)}`, field);
  }

  private text(value: unknown, name: string, role: Role): Converted {
    if (typeof value === 'string') return value === '' && name !== role.field ? undefined : value;
    if (typeof value !== 'object') return String(value);
    if (Array.isArray(value) && value.length === 0) return undefined;
    if (Array.isArray(value) && typeof value[0] === 'string') return value[0];
    return this.keepInMetadata(value, name, role);
  }

  private number(value: number | string, name: string): number | undefined {
    const number = typeof value === 'number' ? value : parseNumber(value, this.options.decimalMark);
    // Adding zero turns -0, which JSON cannot carry, into 0.
    if (Number.isFinite(number)) return number + 0;
    if (needsMark(String(value).trim())) throw new GraphError(`${shown(value)} in ${shown(name)} ${MARK_ADVICE}`);
    return undefined;
  }

  private score(score: number, name: string, field: Field): Converted {
    if ((score >= 0 && score <= 1) || Object.hasOwn(this.options.scale ?? {}, field)) return score;
    return this.reportInvalid(
      `${shown(name)} is ${score}, but ${field} goes from 0 to 1; scale it with --scale ${field}=minmax (or log, rank, 0..100)`,
      field,
    );
  }

  private refuse(value: unknown, name: string, role: Role): typeof UNFIT {
    if (role.isGuess) return this.keepInMetadata(value, name, role);
    const wanted = KIND_OF[role.field] === 'date' ? 'a date' : 'a finite number';
    return this.reportInvalid(
      `${shown(name)} must be ${wanted}, not ${shown(value)}; to keep it in metadata instead, use --map ${role.field}=`,
      role.field,
    );
  }

  private reportInvalid(cause: string, field: Field): typeof UNFIT {
    this.remarks.recover(new GraphError(cause, field), 'this value stays in metadata', 'mended');
    return UNFIT;
  }

  private keepInMetadata(value: unknown, name: string, { field }: Role): typeof UNFIT {
    this.remarks.warn(
      `${shown(value)} in ${shown(name)} is no ${field}; such values stay in metadata`,
      `unfit ${name}`,
    );
    return UNFIT;
  }
}

/** Equal values get the mean of their ranks. */
function byRank(sorted: Float64Array): (value: number) => number {
  const ranks = new Map<number, number>();
  for (let first = 0, last = 0; first < sorted.length; first = ++last) {
    while (sorted[last + 1] === sorted[first]) last++;
    ranks.set(sorted[first], (first + last) / 2 / (sorted.length - 1));
  }
  return (value) => ranks.get(value)!;
}

function scalerOf(scale: Scale, sorted: Float64Array): (value: number) => number {
  const [low, high] = rangeOf(scale) ?? [sorted[0], sorted[sorted.length - 1]];
  // If all values are equal, they get 0.5, like a missing score.
  if (low === high) return () => 0.5;
  if (scale === 'rank') return byRank(sorted);
  if (scale !== 'log') return (value) => (value - low) / (high - low);
  if (low > 0) return (value) => (Math.log(value) - Math.log(low)) / (Math.log(high) - Math.log(low));
  // Zero has no logarithm, so steps are counted in units of the smallest one.
  const unit = sorted.find((value) => value > low)! - low;
  return (value) => Math.log1p((value - low) / unit) / Math.log1p((high - low) / unit);
}

/** Brings a score of every node into 0 to 1, and says what it did. */
export function scaleScores(nodes: NodeInput[], field: ScoreField, scale: Scale): string {
  const scored = nodes.filter((node) => node[field] !== undefined);
  if (scored.length === 0) {
    throw new GraphError(`--scale ${field}: no node has that score; name its attribute with --map ${field}=NAME`);
  }
  const sorted = Float64Array.from(scored, (node) => node[field]!).sort();
  const scaler = scalerOf(scale, sorted);
  for (const node of scored) {
    const score = scaler(node[field]!);
    if (!(score >= 0 && score <= 1)) {
      throw new GraphError(
        `--scale ${field}=${scale}: node ${shown(node.metadata_id)} has ${node[field]}, which lies outside`,
      );
    }
    node[field] = Math.abs(score);
  }
  return `${field} is scaled by ${scale}, from values between ${sorted[0]} and ${sorted[sorted.length - 1]}`;
}
