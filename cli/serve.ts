import { spawn } from 'node:child_process';
import { Command } from 'commander';
import type { ReadProgress } from '../formats/options.js';
import { settingsOf } from '../server/options.js';
import { keepHeapHeadroom } from './heap-room.js';
import { addServeFlags, serverOptionsOf, type ServeFlags } from './serve-flags.js';
import { progressText, withStatus } from './status-line.js';

const OPENERS: Record<string, string[]> = { darwin: ['open'], win32: ['rundll32', 'url.dll,FileProtocolHandler'] };

/** Opens the page with $BROWSER, or else the system's own opener. No shell sees the URL. */
function openBrowser(url: string, onFailure: (cause: string) => void): void {
  const { BROWSER } = process.env;
  const [command, ...words] = BROWSER ? [BROWSER] : (OPENERS[process.platform] ?? ['xdg-open']);
  spawn(command, [...words, url], { stdio: 'ignore', detached: true })
    .on('error', (error: NodeJS.ErrnoException) => onFailure(`${command}: ${error.code}`))
    .on('exit', (code) => code && onFailure(`${command} exited with ${code}`))
    .unref();
}

/** It fits 24 lines of 80 columns. */
const SHORT_HELP = `Usage: sievecast serve [options] [file...]

Streams the graph in the files, or else the stored one.

  --demo                    serve a generated graph
  --open                    open the viewer in the browser
  --watch                   read the files again when one changes
  --writable                let the files' graph take writes, in memory only
  --host <address>          the address to listen on (127.0.0.1)
  --port <port>             the port (8080); 0 takes any free one
  --allow-origins <list>    other sites whose pages may connect
  --layout <mode>           auto, force or none
  --dimensions <2|3>        with 2, the layout is flat
  --default-filter <json>   what a new connection sees
  --map <field=attribute>   read a field from an attribute, as in label=name
  --data-dir <folder>       where the embedded store lives (.sievecast)
  --help-all                every flag: sign-in, Neo4j, TLS, relays, limits

Examples:
  sievecast serve --demo --open
  sievecast serve nodes.csv edges.csv --watch
`;

const EXAMPLES = `
Secrets come from the environment only: SIEVECAST_API_KEY (a bearer key with a power user's rights),
SIEVECAST_JWT_SECRET, NEO4J_PASSWORD, and for NATS either NATS_USER and NATS_PASSWORD, NATS_TOKEN, or NATS_CREDS
(the path of a .creds file).

Examples:
  sievecast serve nodes.csv edges.csv --map quality_score=pagerank --scale quality_score=rank
  sievecast serve --require-auth --users npub1... --host 0.0.0.0 --public-url https://graph.example.org
  sievecast serve graph.json --nats nats://localhost:4222
  sievecast serve --nats nats://localhost:4222 --relay --port 8081
  sievecast serve --neo4j bolt://localhost --nodes-query 'MATCH (n) RETURN n' --edges-query 'MATCH ()-[r]->() RETURN r'
`;

async function serve(files: string[], flags: ServeFlags): Promise<void> {
  const options = settingsOf(serverOptionsOf(files, flags));
  let onFailure!: (error: Error) => void;
  const failure = new Promise<Error>((resolve) => (onFailure = resolve));
  const { server, log } = await withStatus(
    flags.relay ? 'waiting for the origin' : 'loading the graph',
    async (show) => {
      // Loaded late, so that the other commands and --help start quickly.
      const [{ startServer }, { createLog }] = await Promise.all([
        import('../server/start.js'),
        import('../server/log.js'),
      ]);
      const read = { ...options.read, onProgress: (progress: ReadProgress) => show(progressText(progress)) };
      const settings = { ...options, read, onFailure };
      const log = createLog(settings.logLevel);
      return { server: await startServer(settings, log), log };
    },
  );
  keepHeapHeadroom();
  const stop = (): void => void server.close().then(() => process.exit(0));
  process.on('SIGTERM', stop).on('SIGINT', stop);
  // A bad file is in the log, and leaves the old rules in force.
  if (flags.access !== undefined)
    process.on('SIGHUP', () => void server.backend.accounts.reloadRules().catch(() => {}));
  process.stdout.write(`listening on ${server.url}\n`);
  if (flags.open) {
    const url = flags.publicUrl ?? server.url.replace(/\/\/(0\.0\.0\.0|\[::\]):/, '//localhost:');
    openBrowser(url, (reason) => log.warn({ reason, url }, 'the browser could not be opened'));
  }
  throw await failure;
}

export function serveCommand(): Command {
  const command = new Command('serve')
    .description('stream the graph in the files, or else the stored one')
    .argument('[file...]', 'the files of one graph')
    .option('--help-all', 'list every flag');
  const fullHelp = command.helpInformation.bind(command);
  command.helpInformation = () => SHORT_HELP;
  command.on('option:help-all', () => {
    command.helpInformation = (context) => fullHelp(context) + EXAMPLES;
    command.help();
  });
  return addServeFlags(command).action(serve);
}
