import { isIP } from 'node:net';
import { connect as connectTls } from 'node:tls';
import neo4j, { type Driver, type QueryResult, type SessionConfig } from 'neo4j-driver';
import { SievecastError } from '../../protocol/errors.js';
import { orUndefined } from '../../runtime/or-undefined.js';
import { waitAtMost } from '../../runtime/wait-at-most.js';
import { reasonOf, type Neo4jSettings } from '../store.js';

const CONNECT_WITHIN_MS = 5000;
const ANSWER_WITHIN_MS = 8000;
const URI =
  /^(?<scheme>(?:bolt|neo4j)(?:\+s|\+ssc)?):\/\/(?:(?<login>.*)@)?(?<host>[\w.-]+|\[[\da-f:.]+\])(?<port>:\d{1,5})?\/?(?<query>\?.*)?$/is;
const UNREACHABLE =
  /^(ServiceUnavailable|SessionExpired|ProtocolError|N\/A)$|\.Security\.(Unauthorized|AuthenticationRateLimit)|DatabaseUnavailable|DatabaseNotFound|NotALeader/;

export function codeOf(error: unknown): string {
  return String((error as { code?: unknown } | undefined)?.code);
}

/** Whether the database or the connection failed, as opposed to one query. */
export function isOutage(error: unknown): boolean {
  return UNREACHABLE.test(codeOf(error));
}

const percentDecoded = (text: string): string => orUndefined(() => decodeURIComponent(text)) ?? text;

/** Why the certificate at that address is not trusted, or undefined. A routing driver does not report this. */
function certificateFault(uri: string): Promise<string | undefined> {
  const { hostname, port } = new URL(uri);
  const host = hostname.replace(/^\[|\]$/g, '');
  return new Promise((resolve) => {
    const servername = isIP(host) ? undefined : host;
    const socket = connectTls({ host, port: Number(port || 7687), servername, rejectUnauthorized: false });
    const end = (fault?: string): void => (socket.destroy(), resolve(fault));
    socket.setTimeout(1000, end).on('error', () => end());
    socket.on('secureConnect', () => end(socket.authorized ? undefined : String(socket.authorizationError)));
  });
}

/** The address and credentials of a Neo4j database. None of its messages contains a secret. */
export class Neo4jAddress {
  /** The URI without its user, password and query. */
  readonly shown: string;
  readonly session: SessionConfig;
  /** Such as 5.26.1, once it has answered. */
  version = '';
  readonly #uri: string;
  readonly #username: string;
  readonly #password: string | undefined;

  constructor({ uri, username, password, database }: Neo4jSettings) {
    const parts = URI.exec(uri.trim())?.groups;
    if (!parts) {
      throw new SievecastError(
        'invalid_request',
        'the Neo4j URI (--neo4j, NEO4J_URI) must look like bolt://HOST:7687, neo4j://HOST or neo4j+s://HOST',
      );
    }
    const [name, ...rest] = (parts.login ?? '').split(':').map(percentDecoded);
    this.shown = `${parts.scheme.toLowerCase()}://${parts.host}${parts.port ?? ''}`;
    this.session = { database: database || undefined };
    this.#uri = this.shown + (parts.query ?? '');
    this.#username = username || name || 'neo4j';
    this.#password = password || rest.join(':') || undefined;
  }

  get isBefore5(): boolean {
    return /^[34]\./.test(this.version);
  }

  newDriver(): Driver {
    const auth = this.#password === undefined ? undefined : neo4j.auth.basic(this.#username, this.#password);
    return neo4j.driver(this.#uri, auth, {
      connectionTimeout: CONNECT_WITHIN_MS,
      telemetryDisabled: true,
      // Exact, and far cheaper to make than the driver's own Integer.
      useBigInt: true,
    });
  }

  /** Returns a driver once the database has answered a query. */
  async connect(): Promise<Driver> {
    let driver: Driver | undefined;
    try {
      driver = this.newDriver();
      // A port that accepts and then says nothing is not covered by the driver's timeout.
      if (await waitAtMost(ANSWER_WITHIN_MS, this.ping(driver))) return driver;
      throw new Error('it does not answer');
    } catch (error) {
      void driver?.close().catch(() => undefined);
      const fault = this.shown.includes('+s://')
        ? await certificateFault(this.shown).catch(() => undefined)
        : undefined;
      const untrusted =
        `the certificate of Neo4j at ${this.shown} is not trusted (${fault}): ` +
        'name its authority in NODE_EXTRA_CA_CERTS, or accept any certificate with +ssc in place of +s';
      throw new SievecastError('unavailable', fault ? untrusted : this.explain(error));
    }
  }

  async ping(driver: Driver): Promise<true> {
    const { summary } = await this.query(driver, 'RETURN 1', {}, { defaultAccessMode: 'READ' });
    this.version = /^Neo4j\/(\S+)/.exec(summary.server.agent ?? '')?.[1] ?? '';
    return true;
  }

  /** One query in a session of its own. */
  query(driver: Driver, cypher: string, parameters?: object, config?: SessionConfig): Promise<QueryResult> {
    const session = driver.session({ ...this.session, ...config });
    return session.run(cypher, parameters).finally(() => session.close());
  }

  explain(error: unknown): string {
    const code = codeOf(error);
    if (code.includes('.Security.Unauthorized') || code.includes('.AuthenticationRateLimit')) {
      return `Neo4j at ${this.shown} refused the user name or password (NEO4J_USERNAME, NEO4J_PASSWORD)`;
    }
    if (code.endsWith('.DatabaseNotFound')) {
      return `Neo4j at ${this.shown} has no database ${JSON.stringify(this.session.database)} (NEO4J_DATABASE)`;
    }
    // The driver does not expose why a routing discovery failed.
    const message = reasonOf(error).replace(
      /^Could not perform discovery.*/,
      'no server there answers a routing request',
    );
    const reason = /\b(E[A-Z_]{5,})\b/.exec(message)?.[1] ?? message.split('. ')[0];
    return `cannot reach Neo4j at ${this.shown}: ${reason}`;
  }
}
