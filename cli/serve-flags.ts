import type { Command, Option } from 'commander';
import { LIMITS, type LimitName, type Limits } from '../protocol/limits.js';
import { badSetting, DEFAULTS, LAYOUTS, LOG_LEVELS, TRANSPORTS, type ServerOptions } from '../server/options.js';
import { asList, asNumber, flag, limitFlag, asJsonObject } from './flags.js';
import { addReadFlags, readOptionsOf, type ReadFlags } from './read-flags.js';
import { addStoreFlags, storeOptionsOf, type StoreFlags } from './store-flags.js';

export type ServeFlags = Omit<ServerOptions, 'users' | 'neo4j'> &
  StoreFlags &
  ReadFlags &
  Limits & { users?: string[]; open?: boolean } & Partial<
    Record<'tlsCert' | 'tlsKey' | 'natsCert' | 'natsKey' | 'natsCa', string>
  >;

const LIMIT_NAMES = Object.keys(LIMITS) as LimitName[];

function flagGroups(): Record<string, Option[]> {
  return {
    'Graph:': [
      flag('--demo', 'serve a generated graph, and let anyone who signs in drag'),
      flag('--open', 'open the viewer in the browser'),
      flag('--watch', 'read the files again when one changes'),
      flag('--writable', 'let a graph from files or --demo take writes, in memory only'),
      flag('--nodes-query <cypher>', 'read the nodes from the Neo4j database, which is then never written'),
      flag('--edges-query <cypher>', 'read the edges from it'),
      flag('--query-timeout <seconds>', 'how long reading the queries may take', asNumber),
      flag('--reload-every <seconds>', 'read the source again this often, and apply the difference', asNumber),
      flag('--layout <mode>', 'auto is force, unless every node came with a position', LAYOUTS),
      flag('--dimensions <2|3>', 'with 2, the layout is flat', asNumber),
      flag('--rate <frames>', 'frames a second', asNumber),
      flag('--default-filter <json>', 'what a new connection sees', asJsonObject('{"max_nodes":500}')),
    ],
    'Network:': [
      flag('--host <address>', 'the address to listen on'),
      flag('--port <port>', 'the port; 0 takes any free one', asNumber),
      flag('--tls-cert <file>', 'serve HTTPS with this certificate chain, in PEM format'),
      flag('--tls-key <file>', "the certificate's key, in PEM format"),
      flag('--public-url <url>', 'the address at which users reach the server, with any path prefix'),
      flag('--allow-origins <list>', 'other sites whose pages may connect and write, comma-separated', asList),
      flag('--trust-proxy', "take a client's address from the proxy's X-Forwarded-For header"),
      flag('--transport <name>', "auto is uWebSockets.js where a build loads, else Node's own HTTP server", TRANSPORTS),
      flag('--visionflow', "answer as VisionFlow's frontend expects"),
      flag('--log-level <level>', 'the least that is logged to stderr', LOG_LEVELS),
    ],
    'Several servers:': [
      flag('--nats <url>', 'be the origin of a cluster on this NATS server, or with --relay a relay'),
      flag('--relay', "serve the origin's graph, and store nothing"),
      flag('--cluster <name>', 'tells this cluster from others on the same NATS'),
      flag('--nats-cert <file>', 'a client certificate for NATS, in PEM format'),
      flag('--nats-key <file>', "that certificate's key"),
      flag('--nats-ca <file>', "the authority that signed the NATS server's certificate"),
    ],
    'Users:': [
      flag('--require-auth', 'show nothing of the graph before a listed user signs in'),
      flag('--users <keys>', 'who may sign in and drag: keys in hex or as npub, comma-separated, or "anyone"', asList),
      flag('--power-users <keys>', 'who may also change the graph and the presets', asList),
      flag('--token-seconds <seconds>', 'how long a token lasts (default: 30 days)', asNumber),
      flag('--jwt-issuer <url>', "accept this OpenID provider's JWTs"),
      flag('--jwt-audience <name>', 'the audience that a JWT must name'),
      flag('--jwks-url <url>', 'where the keys for JWTs are, in place of OpenID discovery'),
      flag('--oidc-client-id <id>', 'the client id with which the viewer signs in at the issuer'),
      flag('--access <file>', 'rules that say who sees which part of the graph; SIGHUP reads them again'),
    ],
  };
}

function natsCredentialsOf({ natsCert, natsKey, natsCa }: ServeFlags): ServerOptions['natsCredentials'] {
  if (!natsCert !== !natsKey) throw badSetting('give both --nats-cert and --nats-key, or neither');
  const [user, password, token, credsFile] = ['USER', 'PASSWORD', 'TOKEN', 'CREDS'].map(
    (name) => process.env[`NATS_${name}`] || undefined,
  );
  return { user, password, token, credsFile, certFile: natsCert, keyFile: natsKey, caFile: natsCa };
}

export function serverOptionsOf(files: string[], flags: ServeFlags): ServerOptions {
  const { users, tlsCert: certFile, tlsKey: keyFile } = flags;
  if (!certFile !== !keyFile) throw badSetting('give both --tls-cert and --tls-key, or neither');
  return {
    ...flags,
    ...storeOptionsOf(flags),
    files,
    read: readOptionsOf(flags),
    users: users?.length === 1 && users[0] === 'anyone' ? 'anyone' : users,
    tls: certFile && keyFile ? { certFile, keyFile } : undefined,
    apiKey: process.env.SIEVECAST_API_KEY || undefined,
    jwtSecret: process.env.SIEVECAST_JWT_SECRET || undefined,
    natsCredentials: natsCredentialsOf(flags),
    limits: Object.fromEntries(LIMIT_NAMES.map((name) => [name, flags[name]])),
  };
}

export function addServeFlags(command: Command): Command {
  const defaults: Record<string, unknown> = { ...DEFAULTS, logLevel: 'info' };
  for (const [heading, options] of Object.entries(flagGroups())) {
    for (const option of options)
      command.addOption(option.helpGroup(heading).default(defaults[option.attributeName()]));
  }
  addReadFlags(addStoreFlags(command).optionsGroup('Reading files:'));
  for (const name of LIMIT_NAMES) command.addOption(limitFlag(name));
  return command;
}
