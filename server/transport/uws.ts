import type * as Native from '@btc-vision/uwebsockets.js';
import { createRequire } from 'node:module';
import { SievecastError } from '../../protocol/errors.js';
import { MAX_READ_HEAD_BYTES } from './transport.js';

export interface UwsBuild {
  uws: typeof Native;
  /** The name of its package. */
  build: string;
}

const PLATFORM = `${process.platform}_${process.arch}_${process.versions.modules}`;

/** Best first. The last is loaded by its binary, since its entry point falls back to a partial JavaScript server. */
const BUILDS = [
  { build: 'uWebSockets.js', entry: '' },
  { build: '@btc-vision/uwebsockets.js', entry: '' },
  { build: '@trufflesuite/uws-js-unofficial', entry: `/binaries/uws_${PLATFORM}.node` },
];

export const HOW_TO_GET_UWS =
  `no build of uWebSockets.js loads on Node ${process.versions.node} (${process.platform} ${process.arch}): ` +
  'install one that fits with "npm install github:uNetworking/uWebSockets.js#TAG". ' +
  'The optional dependencies bring one for Node 20, and for Node 22 to 25 with glibc 2.38 or later (Debian 13, Ubuntu 24.04)';

/** The first native build of uWebSockets.js that loads on this system. */
export function loadUws(load: (id: string) => unknown = createRequire(import.meta.url)): UwsBuild {
  // A build reads this as it loads, and otherwise takes 4 KB.
  process.env.UWS_HTTP_MAX_HEADERS_SIZE ??= String(MAX_READ_HEAD_BYTES);
  for (const { build, entry } of BUILDS) {
    try {
      return { uws: load(build + entry) as typeof Native, build };
    } catch {
      // Not installed, or built for another Node or C library.
    }
  }
  throw new SievecastError('unavailable', HOW_TO_GET_UWS);
}
