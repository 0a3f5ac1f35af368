import { settingsOf, type ServerOptions } from '../../server/options.js';
import { startServer } from '../../server/start.js';
import { afterThisTest, temporaryFolder } from './cleanup.js';
import { API_KEY, doorsOf } from './doors.js';
import { TRANSPORT } from './transport.js';

export { API_KEY };

/** A store on disk takes 130 ms to open, so `npm test` has one only where a test names a `dataDir`. */
const IS_IN_MEMORY = (globalThis as { TEST_STORE?: string }).TEST_STORE === 'memory';

/** A real server in this process, on a free port and a new store. It stops when the test ends. */
export async function serve(options: ServerOptions = {}) {
  const logged: { level: string; message: string; fields: object }[] = [];
  const line = (level: string) => (fields: object, message: string) => void logged.push({ level, message, fields });
  const log = { debug() {}, info: line('info'), warn: line('warn'), error: line('error') };
  const dataDir = options.dataDir !== undefined || IS_IN_MEMORY ? (options.dataDir ?? null) : temporaryFolder();
  const server = await startServer(
    settingsOf({ transport: TRANSPORT, port: 0, layout: 'none', apiKey: API_KEY, ...options, dataDir }),
    log,
  );
  afterThisTest(() => server.close());
  return { ...server, ...doorsOf(server.url), dataDir, logged };
}
