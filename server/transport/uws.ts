import type * as Native from '@btc-vision/uwebsockets.js';
import { createRequire } from 'node:module';
import { SievecastError } from '../../protocol/errors.js';

export type {
  HttpRequest,
  HttpResponse,
  TemplatedApp,
  us_socket_context_t as UpgradeContext,
  WebSocket,
  WebSocketBehavior,
} from '@btc-vision/uwebsockets.js';

export type Uws = typeof Native;

const PLATFORM = `${process.platform}_${process.arch}_${process.versions.modules}`;

/** Best first. The last package's own entry point would slide to a half-made JavaScript server, so it is passed by. */
const BUILDS = [
  { build: 'uWebSockets.js', entry: '' },
  { build: '@btc-vision/uwebsockets.js', entry: '' },
  { build: '@trufflesuite/uws-js-unofficial', entry: `/binaries/uws_${PLATFORM}.node` },
];

/** The first native build of uWebSockets.js that loads on this system, and the name of its package. */
export function loadUws(load: (id: string) => unknown = createRequire(import.meta.url)): { uws: Uws; build: string } {
  for (const { build, entry } of BUILDS) {
    try {
      return { uws: load(build + entry) as Uws, build };
    } catch {
      // Not installed, or built for another Node or C library.
    }
  }
  throw new SievecastError(
    'unavailable',
    `no build of uWebSockets.js loads on Node ${process.versions.node} (${process.platform} ${process.arch}): ` +
      'install one that fits with "npm install github:uNetworking/uWebSockets.js#TAG", or use Node 20; ' +
      'on Linux, Node 22 and later need glibc 2.38 or later (Debian 13, Ubuntu 24.04), and musl (Alpine) is not supported',
  );
}
