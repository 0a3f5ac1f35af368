import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createConnection } from 'node:net';
import { checkServerIdentity, createSecureContext, type PeerCertificate } from 'node:tls';
import type { ConnectionOptions, NatsConnection } from '@nats-io/transport-node';
import { SievecastError } from '../protocol/errors.js';
import type { NatsCredentials } from './credentials.js';

const VARIABLES = 'NATS_USER and NATS_PASSWORD, NATS_TOKEN, or NATS_CREDS';
const DEFAULT_PORT = 4222;
const GREETING_WITHIN_MS = 2000;

const badSetting = (message: string): Error => new SievecastError('invalid_request', message);
const serverAt = ({ hostname, port }: URL): string => `${hostname}:${port || DEFAULT_PORT}`;

/** No error repeats the text: it may hold a secret. */
function addressOf(text: string): URL {
  const spelled = text.includes('://') ? text.trim() : `nats://${text.trim()}`;
  const url = URL.canParse(spelled) ? new URL(spelled) : undefined;
  if (text.includes('@')) throw badSetting(`--nats takes no credentials in its URL: set ${VARIABLES}`);
  if (url?.hostname && /^(nats|tls):$/.test(url.protocol)) return url;
  throw badSetting('--nats takes a URL such as nats://localhost:4222 or tls://host:4222');
}

async function readSetting(name: string, path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw badSetting(`${name} must be the path of a file that can be read (${code})`);
  }
}

/** Checked here so that an error can name its flag. The client rereads the files for each connection. */
async function checkTlsFiles({ certFile, keyFile, caFile }: NatsCredentials): Promise<void> {
  if (caFile) await readSetting('--nats-ca', caFile);
  if (!certFile && !keyFile) return;
  if (!certFile || !keyFile) throw badSetting('give --nats-cert and --nats-key together');
  const pair = { cert: await readSetting('--nats-cert', certFile), key: await readSetting('--nats-key', keyFile) };
  try {
    createSecureContext(pair);
  } catch (error) {
    const { reason } = error as { reason?: string };
    throw badSetting(`--nats-cert and --nats-key must be a certificate and its key in PEM (${reason})`);
  }
}

/** TLS options for Node. By default, the NATS client checks a server given by IP address against `localhost`. */
function tlsFor(addresses: URL[], { certFile, keyFile, caFile }: NatsCredentials): object {
  return {
    certFile,
    keyFile,
    caFile,
    checkServerIdentity(name: string, certificate: PeerCertificate): Error | undefined {
      const names = name === 'localhost' ? addresses.map(({ hostname }) => hostname.replace(/^\[|\]$/g, '')) : [name];
      const faults = names.map((one) => checkServerIdentity(one, certificate));
      return faults.includes(undefined) ? undefined : faults[0];
    },
  };
}

/** If our certificate is missing or refused, the NATS client just times out. The server's greeting shows why. */
async function wantsCertificate({ hostname, port }: URL): Promise<boolean> {
  const socket = createConnection(Number(port || DEFAULT_PORT), hostname.replace(/^\[|\]$/g, ''));
  const [greeting] = await once(socket, 'data', { signal: AbortSignal.timeout(GREETING_WITHIN_MS) }).catch(() => ['']);
  socket.destroy();
  return /"tls_verify": ?true/.test(String(greeting));
}

async function causeOf(error: Error | undefined, addresses: URL[], { certFile }: NatsCredentials): Promise<string> {
  const place = `NATS at ${addresses.map(serverAt).join(', ')}`;
  const reason = error?.message || 'the connection closed';
  if (error?.name === 'AuthorizationError') return `${place} refused the credentials: set ${VARIABLES}`;
  const code = (error as NodeJS.ErrnoException | undefined)?.code ?? '';
  if (/^(UNABLE_TO_(GET|VERIFY)_|(DEPTH_ZERO_)?SELF_SIGNED_)/.test(code)) {
    return `the certificate of ${place} is not trusted (${reason}): give its authority with --nats-ca`;
  }
  const isAboutOwnCertificate = /certificate has expired|altnames/i.test(reason);
  if (!isAboutOwnCertificate && (await Promise.all(addresses.map(wantsCertificate))).includes(true)) {
    return certFile
      ? `${place} did not accept the client certificate: give --nats-cert one from an authority that it trusts`
      : `${place} wants a client certificate: give --nats-cert and --nats-key`;
  }
  return `cannot reach ${place} (${reason}): start nats-server there, or correct --nats`;
}

/** Connects, or throws an error with the cause. Once connected, it reconnects automatically without limit. */
export async function connectToNats(urls: string, credentials: NatsCredentials = {}): Promise<NatsConnection> {
  const addresses = urls.split(',').map(addressOf);
  const servers = addresses.map(serverAt);
  const { connect, credsAuthenticator } = await import('@nats-io/transport-node');
  const { user, password: pass, token, credsFile, certFile, caFile } = credentials;
  await checkTlsFiles(credentials);
  const needsTls = Boolean(certFile || caFile) || addresses.some(({ protocol }) => protocol === 'tls:');
  const options: ConnectionOptions = {
    servers,
    name: 'sievecast',
    noEcho: true,
    timeout: 5000,
    pingInterval: 5000,
    maxPingOut: 3,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    reconnectJitterTLS: 100,
    ignoreAuthErrorAbort: true,
    ...(needsTls && { tls: tlsFor(addresses, credentials) }),
    ...(credsFile
      ? { authenticator: credsAuthenticator(await readSetting('NATS_CREDS', credsFile)) }
      : { user, pass, token }),
  };
  try {
    return await connect(options);
  } catch (error) {
    throw new SievecastError('unavailable', await causeOf(error as Error | undefined, addresses, credentials));
  }
}
