import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { SievecastError } from '../../protocol/errors.js';
import type { Handlers, TlsFiles, Transport } from './transport.js';
import { UwsTransport } from './uws-transport.js';
import { loadUws, type UwsBuild } from './uws.js';

const cannotStart = (message: string): SievecastError => new SievecastError('unavailable', message);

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

/** Makes a server with these files. No transport says what is wrong with them, so they are checked here first. */
function withTls<Server>(tls: TlsFiles | undefined, create: (tls?: TlsFiles) => Server): Server {
  if (!tls) return create();
  const { certFile, keyFile } = tls;
  const certificate = readPem(certFile, 'certificate', (pem) => new X509Certificate(pem));
  if (!certificate.checkPrivateKey(readPem(keyFile, 'key', createPrivateKey))) {
    throw cannotStart(`the TLS key ${keyFile} does not belong to the certificate ${certFile}: give its own key`);
  }
  try {
    return create(tls);
  } catch {
    throw cannotStart(`the TLS certificate ${certFile} cannot be used: give an RSA or ECDSA one, in PEM format`);
  }
}

export async function openTransport(
  choice: 'auto' | 'uws' | 'node',
  tls?: TlsFiles,
  load: () => UwsBuild = loadUws,
): Promise<Transport> {
  let build: UwsBuild | undefined;
  try {
    if (choice !== 'node') build = load();
  } catch (error) {
    if (choice === 'uws') throw error;
  }
  if (build) return withTls(tls, (files) => new UwsTransport(build, files));
  const { NodeTransport } = await import('./node-transport.js');
  return withTls(tls, (files) => new NodeTransport(files));
}

function adviceFor(code: string | undefined): string {
  if (code === 'EACCES') return 'this user may not use that port; choose another with --port';
  if (code === 'EADDRINUSE') return 'the port is in use; choose another with --port';
  return `that is not an address of this machine (${code}); choose another with --host`;
}

/** Resolves with the bound port, also where 0 was asked for. */
export async function listen(transport: Transport, host: string, port: number, handlers: Handlers): Promise<number> {
  if (!Number.isInteger(port) || port < 0 || port > 65535) {
    throw cannotStart(`--port must be a whole number from 0 to 65535, not ${port}`);
  }
  // A transport would take an empty host to mean every interface.
  if (host === '') throw cannotStart('--host must not be empty: give 127.0.0.1, or 0.0.0.0 for every interface');
  try {
    return await transport.listen(host.replace(/^\[(.*)\]$/, '$1'), port, handlers);
  } catch (error) {
    throw cannotStart(`cannot listen on ${host}:${port}: ${adviceFor((error as NodeJS.ErrnoException).code)}`);
  }
}
