import { loadUws } from '../../server/transport/uws.js';

function nativeBuild() {
  try {
    return loadUws();
  } catch {
    return undefined;
  }
}

/** The transport of every server that a test starts. jest.config.js runs the server's suite once more, on Node's. */
export const TRANSPORT = (globalThis as { TEST_TRANSPORT?: 'node' }).TEST_TRANSPORT ?? 'auto';

/** What the tests' servers run on. The old build, 20.30, has limits that docs/deployment.md states. */
export function transportInUse(): 'node' | 'uws' | 'old uws' {
  const native = TRANSPORT === 'auto' ? nativeBuild() : undefined;
  return native ? (native.build.startsWith('@trufflesuite') ? 'old uws' : 'uws') : 'node';
}
