import type { NatsCredentials } from '../cluster/credentials.js';
import type { ReadOptions } from '../formats/options.js';
import type { FilterInput } from '../graph/filter/filter.js';
import type { Neo4jSettings } from '../persistence/store.js';
import { SievecastError } from '../protocol/errors.js';
import { parseFilter } from '../protocol/filter-schema.js';
import { DEFAULT_LIMITS, flagOf, type LimitName, type Limits } from '../protocol/limits.js';
import type { TlsFiles } from './transport/listen.js';

export const LAYOUTS = ['auto', 'force', 'none'] as const;
export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

/** The settings of `sievecast serve`. With no source of a graph, the stored graph is served. */
export interface ServerOptions {
  /** Graph files, served read-only. */
  files?: string[];
  /** Serves a generated graph. */
  demo?: boolean;
  /** A graph that the program holds, with the fields of a node-link file. It is served read-only. */
  graph?: { nodes?: Iterable<object>; edges?: Iterable<object> };
  /** Cypher queries that read the graph from the `neo4j` database. The store then stays embedded. */
  nodesQuery?: string;
  edgesQuery?: string;
  /** How attributes become fields. */
  read?: ReadOptions;
  /** Seconds between readings of the source. */
  reloadEvery?: number;
  host?: string;
  /** 0 takes any free port. */
  port?: number;
  tls?: TlsFiles;
  dataDir?: string;
  neo4j?: Neo4jSettings;
  layout?: (typeof LAYOUTS)[number];
  /** Frames a second. */
  rate?: number;
  defaultFilter?: FilterInput;
  requireAuth?: boolean;
  /** Keys, in hex or as npub. */
  users?: string[] | 'anyone';
  powerUsers?: string[];
  apiKey?: string;
  tokenSeconds?: number;
  publicUrl?: string;
  allowOrigins?: string[];
  trustProxy?: boolean;
  /** The URL of a NATS server, or several with commas between. It makes this server an origin, unless `relay` is set. */
  nats?: string;
  natsCredentials?: NatsCredentials;
  /** Follows the cluster's origin, and needs no graph and no store. */
  relay?: boolean;
  /** Tells this cluster from others on the same NATS. */
  cluster?: string;
  /** Called if the server had to stop by itself, as an origin must when another has taken over. It has closed by then. */
  onFailure?: (error: Error) => void;
  limits?: Partial<Limits>;
  /** Logs go to stderr, as JSON lines. */
  logLevel?: (typeof LOG_LEVELS)[number];
}

export const DEFAULTS = {
  host: '127.0.0.1',
  port: 8080,
  dataDir: '.sievecast',
  layout: 'auto',
  rate: 20,
  defaultFilter: { filter_by_quality: false },
  cluster: 'default',
  logLevel: 'warn',
} as const satisfies ServerOptions;

export type Settings = ServerOptions & Required<Pick<ServerOptions, keyof typeof DEFAULTS>> & { limits: Limits };

const HIGHEST_RATE = 240;
/** Node's timers cannot wait much longer. */
const LONGEST_SECONDS = 24 * 86_400;

export function badSetting(message: string): SievecastError {
  return new SievecastError('invalid_request', message);
}

function withoutUndefined<Values extends object>(values: Values): Values {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Values;
}

function checkRange(flag: string, value: number | undefined, most: number): void {
  if (value === undefined || (typeof value === 'number' && value > 0 && value <= most)) return;
  throw badSetting(`${flag} must be a number above 0 and at most ${most}, not ${value}`);
}

export function limitsOf(given: Partial<Limits> = {}): Limits {
  for (const [name, value] of Object.entries(withoutUndefined(given))) {
    if (!Object.hasOwn(DEFAULT_LIMITS, name)) throw badSetting(`there is no limit named ${name}`);
    checkRange(flagOf(name as LimitName), value, name.endsWith('Seconds') ? LONGEST_SECONDS : Number.MAX_SAFE_INTEGER);
    if (!Number.isInteger(value)) throw badSetting(`${flagOf(name as LimitName)} must be a whole number, not ${value}`);
  }
  return { ...DEFAULT_LIMITS, ...withoutUndefined(given) };
}

export function hasQueries(options: ServerOptions): boolean {
  return options.nodesQuery !== undefined || options.edgesQuery !== undefined;
}

function defaultFilterOf(given: unknown, limits: Limits): FilterInput {
  try {
    const { input, ignored } = parseFilter(given, limits);
    if (ignored.length > 0) throw new Error(`a filter has no field ${JSON.stringify(ignored[0])}`);
    return input;
  } catch (error) {
    throw badSetting(`--default-filter: ${(error as Error).message}`);
  }
}

function checkCluster({ nats, relay, cluster, reloadEvery }: Settings, sources: string[]): void {
  if (!/^[\w-]{1,64}$/.test(cluster)) throw badSetting('--cluster takes a name of 1 to 64 letters, digits, - and _');
  if (!relay) return;
  if (nats === undefined) throw badSetting('--relay needs --nats URL: the NATS server that the origin uses');
  const [surplus] = reloadEvery === undefined ? sources : [...sources, '--reload-every'];
  if (surplus)
    throw badSetting(`a relay takes its graph from the origin: give ${surplus} to the origin, not with --relay`);
}

/** Fills in the defaults, and refuses what cannot work before anything is opened. */
export function settingsOf(options: ServerOptions): Settings {
  const settings: Settings = { ...DEFAULTS, ...withoutUndefined(options), limits: limitsOf(options.limits) };
  const { files = [], demo, graph, layout, logLevel } = settings;
  const sources = Object.entries({
    files: files.length > 0,
    '--demo': demo,
    'a graph': graph,
    queries: hasQueries(settings),
  })
    .filter(([, isGiven]) => isGiven)
    .map(([name]) => name);
  checkCluster(settings, sources);
  if (sources.length > 1) throw badSetting(`give one source of a graph, not ${sources.join(' and ')}`);
  if (hasQueries(settings) && !settings.neo4j)
    throw badSetting('Cypher queries need a database: set NEO4J_URI or --neo4j');
  if (!LAYOUTS.includes(layout)) throw badSetting(`--layout takes ${LAYOUTS.join(', ')}; not ${layout}`);
  if (!LOG_LEVELS.includes(logLevel)) throw badSetting(`--log-level takes ${LOG_LEVELS.join(', ')}; not ${logLevel}`);
  checkRange('--rate', settings.rate, HIGHEST_RATE);
  checkRange('--reload-every', settings.reloadEvery, LONGEST_SECONDS);
  checkRange('--token-seconds', settings.tokenSeconds, 3650 * 86_400);
  settings.defaultFilter = defaultFilterOf(settings.defaultFilter, settings.limits);
  if (demo) settings.users ??= 'anyone';
  return settings;
}
