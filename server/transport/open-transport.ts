import { SievecastError } from '../../protocol/errors.js';
import { withTls, type TlsFiles } from './tls.js';
import type { Handlers, Transport } from './transport.js';
import { UwsTransport } from './uws-transport.js';
import { loadUws, type UwsBuild } from './uws.js';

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
  const cannotStart = (message: string): SievecastError => new SievecastError('unavailable', message);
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
