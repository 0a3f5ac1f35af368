import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { afterThisTest, temporaryFolder } from './cleanup.js';
import { API_KEY, doorsOf } from './doors.js';
import { TRANSPORT } from './transport.js';

const MAIN = join(__dirname, '../../dist/cli/main.js');

export interface RunOptions {
  env?: Record<string, string>;
  /** The command that starts another Node than the tests' own. */
  node?: string[];
  /** Another copy of the built command. */
  main?: string;
  /** For Node itself, such as `--max-old-space-size=128`. */
  nodeFlags?: string[];
  /** The process's limit on open files. */
  openFiles?: number;
}

/** Starts the built command line in a folder of its own. It is killed when the test ends. */
function launch(args: string[], options: RunOptions) {
  const { env = {}, node = [process.execPath], main = MAIN, nodeFlags = [], openFiles } = options;
  const inherited = Object.entries(process.env).filter(([name]) => !/^(SIEVECAST|NEO4J)_/.test(name));
  const limited = openFiles ? ['sh', '-c', `ulimit -n ${openFiles} && exec "$@"`, 'sh'] : [];
  const [command, ...words] = [...limited, ...node, ...nodeFlags, main, ...args];
  const child = spawn(command, words, {
    cwd: temporaryFolder(),
    env: { ...Object.fromEntries(inherited), SIEVECAST_API_KEY: API_KEY, SIEVECAST_TRANSPORT: TRANSPORT, ...env },
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const exited = new Promise<number | null>((resolve) => child.on('close', resolve));
  /** Resolves with the exit code. */
  const kill = (signal: NodeJS.Signals = 'SIGKILL') => (child.kill(signal), exited);
  afterThisTest(kill);
  return { child, output, exited, kill };
}

export async function runCli(args: string[], options: RunOptions = {}) {
  const { output, exited } = launch(args, options);
  return { code: await exited, ...output };
}

/** `sievecast serve` in its own process, on a free port unless `args` name one. Resolves once it listens. */
export function serveProcess(args: string[], options: RunOptions = {}) {
  return startProcess(['serve', '--port', '0', ...args], options);
}

/** A command that starts a server. Resolves once it listens. */
export async function startProcess(args: string[], options: RunOptions = {}) {
  const running = launch(args, options);
  const url = await new Promise<string>((resolve, reject) => {
    running.child.stdout.on('data', () => {
      const address = /^listening on (\S+)\n/m.exec(running.output.stdout)?.[1];
      if (address) resolve(address);
    });
    void running.exited.then((code) => reject(new Error(`the server exited with ${code}: ${running.output.stderr}`)));
  });
  return { ...running, ...doorsOf(url), url, port: Number(new URL(url).port) };
}
