import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { SievecastError } from '../../protocol/errors.js';
import type { TemplatedApp, Uws } from './uws.js';

export interface TlsFiles {
  certFile: string;
  keyFile: string;
}

export interface Listener {
  /** The bound port, also where 0 was asked for. */
  port: number;
  /** Stops accepting connections. Open ones stay. */
  close(): void;
}

/** Without this flag, a second server silently shares a port that is in use. */
const EXCLUSIVE_PORT = 1;

/** The overload with both a host and flags works in every build, but is missing from the published types. */
type ListenOnHost = (host: string, port: number, flags: number, done: (socket: object | false) => void) => void;

function cannotStart(message: string): SievecastError {
  return new SievecastError('unavailable', message);
}

function readPem<Parsed>(file: string, what: string, parse: (pem: string) => Parsed): Parsed {
  let pem: string;
  try {
    pem = readFileSync(file, 'utf8');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw cannotStart(`cannot read the TLS ${what} ${file} (${code}): check its path and permissions`);
  }
  try {
    return parse(pem);
  } catch {
    throw cannotStart(`${file} is not a TLS ${what}: give one in PEM format, with no passphrase`);
  }
}

/** uWebSockets.js does not say what is wrong with a certificate, so the files are checked here first. */
export function createApp(uws: Uws, tls?: TlsFiles): TemplatedApp {
  if (!tls) return uws.App();
  const certificate = readPem(tls.certFile, 'certificate', (pem) => new X509Certificate(pem));
  const key = readPem(tls.keyFile, 'key', createPrivateKey);
  if (!certificate.checkPrivateKey(key)) {
    throw cannotStart(
      `the TLS key ${tls.keyFile} does not belong to the certificate ${tls.certFile}: give its own key`,
    );
  }
  try {
    return uws.SSLApp({ cert_file_name: tls.certFile, key_file_name: tls.keyFile });
  } catch {
    throw cannotStart(`the TLS certificate ${tls.certFile} cannot be used: give an RSA or ECDSA one, in PEM format`);
  }
}

/** uWebSockets.js only says that listening failed. Node, asked for the same address, says why. */
async function whyNotListening(host: string, port: number): Promise<string> {
  const code = await new Promise<string | undefined>((resolve) => {
    const probe = createServer().once('error', (error: NodeJS.ErrnoException) => resolve(error.code));
    probe.listen({ host, port, exclusive: true }, () => probe.close(() => resolve(undefined)));
  });
  if (code === 'EACCES') return 'this user may not use that port; choose another with --port';
  if (code === 'EADDRINUSE' || code === undefined) return 'the port is in use; choose another with --port';
  return `that is not an address of this machine (${code}); choose another with --host`;
}

export async function listen(uws: Uws, app: TemplatedApp, host: string, port: number): Promise<Listener> {
  if (!Number.isInteger(port) || port < 0 || port > 65535) {
    throw cannotStart(`--port must be a whole number from 0 to 65535, not ${port}`);
  }
  // uWebSockets.js would take an empty host to mean every interface.
  if (host === '') throw cannotStart('--host must not be empty: give 127.0.0.1, or 0.0.0.0 for every interface');
  const bareHost = host.replace(/^\[(.*)\]$/, '$1');
  let socket = await new Promise<object | false>((resolve) => {
    (app.listen as unknown as ListenOnHost)(bareHost, port, EXCLUSIVE_PORT, resolve);
  });
  if (!socket) throw cannotStart(`cannot listen on ${host}:${port}: ${await whyNotListening(bareHost, port)}`);
  return {
    port: uws.us_socket_local_port(socket),
    close() {
      if (socket) uws.us_listen_socket_close(socket);
      socket = false;
    },
  };
}
