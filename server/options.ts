import type { SignInOptions } from '../accounts/options.js';
import type { NatsCredentials } from '../cluster/credentials.js';
import type { ReadOptions } from '../formats/options.js';
import type { FilterInput } from '../graph/filter/filter.js';
import type { Neo4jSettings } from '../persistence/store.js';
import { SievecastError } from '../protocol/errors.js';
import { parseFilter } from '../protocol/filter-schema.js';
import { DEFAULT_LIMITS, flagOf, type LimitName, type Limits } from '../protocol/limits.js';
import type { TlsFiles } from './transport/transport.js';

export const LAYOUTS = ['auto', 'force', 'none'] as const;
export const TRANSPORTS = ['auto', 'uws', 'node'] as const;
export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

/** The settings of `sievecast serve`. With no source of a graph, the stored graph is served. */
export interface ServerOptions extends SignInOptions {
  /** Graph files. */
  files?: string[];
  /** Serves a generated graph. */
  demo?: boolean;
  /** A graph that the program holds, with the fields of a node-link file. */
  graph?: { nodes?: Iterable<object>; edges?: Iterable<object>; directed?: boolean };
  /** Cypher queries that read the graph from the `neo4j` database. The store then stays embedded. */
  nodesQuery?: string;
  edgesQuery?: string;
  /** Seconds that one reading of the Cypher queries may take. */
  queryTimeout?: number;
  /** Lets a graph from `files`, `demo` or `graph` take writes, in memory only. Otherwise it is read-only. */
  writable?: boolean;
  /** How attributes become fields. */
  read?: ReadOptions;
  /** Seconds between readings of the source. */
  reloadEvery?: number;
  /** Reads `files` again when one changes. */
  watch?: boolean;
  /** `auto` is uWebSockets.js where a build of it loads, and otherwise Node's own HTTP server. */
  transport?: (typeof TRANSPORTS)[number];
  host?: string;
  /** 0 takes any free port. */
  port?: number;
  tls?: TlsFiles;
  /** The folder of the embedded store. With null, nothing is written to disk. */
  dataDir?: string | null;
  neo4j?: Neo4jSettings;
  layout?: (typeof LAYOUTS)[number];
  /** With 2, the built-in layout keeps every z at 0. */
  dimensions?: 2 | 3;
  /** Frames a second. */
  rate?: number;
  defaultFilter?: FilterInput;
  /** Answers as VisionFlow's frontend expects, where that differs from what other programs do. */
  visionflow?: boolean;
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
  /** Logs go to stderr: JSON lines, or readable ones on a terminal. */
  logLevel?: (typeof LOG_LEVELS)[number];
}

export const DEFAULTS = {
  transport: 'auto',
  host: '127.0.0.1',
  port: 8080,
  dataDir: '.sievecast',
  layout: 'auto',
  dimensions: 3,
  queryTimeout: 300,
  rate: 20,
  defaultFilter: { filter_by_quality: false },
  cluster: 'default',
  logLevel: 'warn',
} as const satisfies ServerOptions;

export type Settings = ServerOptions & Required<Pick<ServerOptions, keyof typeof DEFAULTS>> & { limits: Limits };

const HIGHEST_RATE = 240;
const SHORTEST_SECRET_BYTES = 32;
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

function checkChoice(flag: string, value: unknown, choices: readonly unknown[]): void {
  if (!choices.includes(value)) throw badSetting(`${flag} takes ${choices.join(', ')}; not ${String(value)}`);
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

function checkSource(settings: Settings, sources: string[]): void {
  const { files = [], watch, writable, relay, neo4j } = settings;
  if (sources.length > 1) throw badSetting(`give one source of a graph, not ${sources.join(' and ')}`);
  if (hasQueries(settings) && !neo4j) throw badSetting('Cypher queries need a database: set NEO4J_URI or --neo4j');
  if (watch && files.length === 0) throw badSetting('--watch needs files to watch: sievecast serve FILE --watch');
  if (writable && relay) throw badSetting('a relay forwards writes to the origin: give --writable to the origin');
  if (writable && hasQueries(settings)) throw badSetting('a graph from Cypher queries cannot be --writable');
}

function checkJwt({ jwtIssuer, jwtAudience, jwksUrl, jwtSecret, oidcClientId }: Settings): void {
  for (const [flag, url] of Object.entries({ '--jwks-url': jwksUrl, '--jwt-issuer': jwtIssuer })) {
    // Where the keys come from elsewhere, an issuer is only a name.
    const isFetched = flag === '--jwks-url' || oidcClientId !== undefined || (jwksUrl ?? jwtSecret) === undefined;
    if (url === undefined || !isFetched || (/^https?:\/\//i.test(url) && URL.canParse(url))) continue;
    throw badSetting(`${flag} takes a URL such as https://login.example.org, not "${url}"`);
  }
  if (jwtIssuer !== undefined && !jwtAudience) {
    throw badSetting("--jwt-issuer needs --jwt-audience, or the issuer's tokens for any other service would work here");
  }
  if (jwtAudience !== undefined && (jwtIssuer ?? jwksUrl ?? jwtSecret) === undefined) {
    throw badSetting('--jwt-audience needs --jwt-issuer, --jwks-url or SIEVECAST_JWT_SECRET');
  }
  if (oidcClientId !== undefined && jwtIssuer === undefined) throw badSetting('--oidc-client-id needs --jwt-issuer');
  if (jwtSecret !== undefined && Buffer.byteLength(jwtSecret) < SHORTEST_SECRET_BYTES) {
    throw badSetting(`SIEVECAST_JWT_SECRET must have ${SHORTEST_SECRET_BYTES} bytes or more`);
  }
}

/** Fills in the defaults, and refuses what cannot work before anything is opened. */
export function settingsOf(options: ServerOptions): Settings {
  const settings: Settings = { ...DEFAULTS, ...withoutUndefined(options), limits: limitsOf(options.limits) };
  const { files = [], demo, graph } = settings;
  const sources = Object.entries({
    files: files.length > 0,
    '--demo': demo,
    'a graph': graph,
    queries: hasQueries(settings),
  })
    .filter(([, isGiven]) => isGiven)
    .map(([name]) => name);
  checkCluster(settings, sources);
  checkSource(settings, sources);
  checkJwt(settings);
  checkChoice('--layout', settings.layout, LAYOUTS);
  checkChoice('--dimensions', settings.dimensions, [2, 3]);
  checkChoice('--transport', settings.transport, TRANSPORTS);
  checkChoice('--log-level', settings.logLevel, LOG_LEVELS);
  checkRange('--query-timeout', settings.queryTimeout, LONGEST_SECONDS);
  checkRange('--rate', settings.rate, HIGHEST_RATE);
  checkRange('--reload-every', settings.reloadEvery, LONGEST_SECONDS);
  checkRange('--token-seconds', settings.tokenSeconds, 3650 * 86_400);
  settings.defaultFilter = defaultFilterOf(settings.defaultFilter, settings.limits);
  if (demo) settings.users ??= 'anyone';
  return settings;
}
