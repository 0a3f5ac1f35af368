import { GraphError, SCORE_FIELDS, AXES, type ScoreField } from '../graph/records.js';

const TEXT_FIELDS = ['label', 'node_type', 'namespace', 'domain'] as const;
export const NODE_FIELDS = ['id', 'metadata_id', ...TEXT_FIELDS, ...SCORE_FIELDS, 'modified_at', ...AXES] as const;
export const EDGE_FIELDS = ['source', 'target', 'edge_type', 'weight', 'edge_key'] as const;
export type Field = (typeof NODE_FIELDS)[number] | (typeof EDGE_FIELDS)[number];

export const CHOICES = {
  dateOrder: ['dmy', 'mdy', 'ymd'],
  decimalMark: ['point', 'comma'],
  linksBy: ['key', 'index', 'label'],
  direction: ['directed', 'undirected'],
  parallelEdges: ['keep', 'merge'],
} as const;
export type OptionChoice<Name extends keyof typeof CHOICES> = (typeof CHOICES)[Name][number];

/** How a column is brought into 0 to 1. A range such as `0..100` names the values that become 0 and 1. */
export type Scale = 'minmax' | 'log' | 'rank' | `${number}..${number}`;

export interface ReadProgress {
  path: string;
  /** Bytes of the file as it is stored. `totalBytes` is 0 for a pipe. */
  bytes: number;
  totalBytes: number;
  /** True on the last call for a file, whether it was read or has failed. */
  done: boolean;
}

/** Any option that is omitted is detected from the files. */
export interface ReadOptions {
  /** The attribute that each field is read from. An empty name leaves the field unset. */
  map?: Partial<Record<Field, string>>;
  scale?: Partial<Record<ScoreField, Scale>>;
  /** A name that `--format` takes, such as `csv` or `edge-list`. */
  format?: string;
  /** For files that are not marked as Unicode: `windows-1251`, `shift_jis` and so on. */
  encoding?: string;
  /** The character between a table's cells. */
  delimiter?: string;
  decimalMark?: OptionChoice<'decimalMark'>;
  dateOrder?: OptionChoice<'dateOrder'>;
  /** What the ends of edges are: nodes' keys, their labels, or in JSON their places in the node list. */
  linksBy?: OptionChoice<'linksBy'>;
  /** Overrides what the files say. */
  direction?: OptionChoice<'direction'>;
  /** Keeps or merges all edges that have the same ends and type. Otherwise those with ids of their own are kept. */
  parallelEdges?: OptionChoice<'parallelEdges'>;
  /** The most bytes in a file or an archive, once unpacked. */
  maxFileBytes?: number;
  /** True if a graph is already being served. A file that may be half written is then refused. */
  isReload?: boolean;
  onProgress?: (progress: ReadProgress) => void;
}

/** The ends of a scale such as `0..100`. */
export function rangeOf(scale: string): [number, number] | undefined {
  const ends = /^(-?\d+(?:\.\d+)?)\.\.(-?\d+(?:\.\d+)?)$/.exec(scale);
  return ends && Number(ends[1]) !== Number(ends[2]) ? [Number(ends[1]), Number(ends[2])] : undefined;
}

export function checkChoice(flag: string, given: string | undefined, choices: readonly string[]): void {
  if (given === undefined || choices.includes(given)) return;
  throw new GraphError(`${flag} takes ${choices.join(', ')}; not ${JSON.stringify(given)}`);
}

/** Throws for a setting that cannot work, before any file is opened. */
export function checkReadOptions(options: ReadOptions): void {
  for (const [name, choices] of Object.entries(CHOICES)) {
    const flag = `--${name.replace(/[A-Z]/, (capital) => `-${capital.toLowerCase()}`)}`;
    checkChoice(flag, options[name as keyof typeof CHOICES], choices);
  }
  for (const field of Object.keys(options.map ?? {})) checkChoice('--map', field, [...NODE_FIELDS, ...EDGE_FIELDS]);
  for (const [field, scale] of Object.entries(options.scale ?? {})) {
    checkChoice('--scale', field, SCORE_FIELDS);
    if (rangeOf(scale) || ['minmax', 'log', 'rank'].includes(scale)) continue;
    throw new GraphError(`--scale takes minmax, log, rank or a range such as 0..100; not ${JSON.stringify(scale)}`);
  }
  if (options.delimiter !== undefined && !/^[^"\r\n]$/.test(options.delimiter)) {
    throw new GraphError(`--delimiter takes one character, not ${JSON.stringify(options.delimiter)}`);
  }
  try {
    new TextDecoder(options.encoding);
  } catch {
    throw new GraphError(`--encoding takes a name such as windows-1251, not ${JSON.stringify(options.encoding)}`);
  }
}
