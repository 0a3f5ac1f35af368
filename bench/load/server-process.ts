/** A server under test, in a process of its own, which says on request what it has used. */
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const API_KEY = randomUUID();
export const MB = 1e6;

/** A server is idle once it has used under a fifth of a core for this long. */
const IDLE_MS = 100;

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** The folder whose `dist/` is measured: this checkout, or the last release in its turn of `--against-release`. */
export const BUILD = process.env.BENCH_BUILD ?? ROOT;
export const MAIN = join(BUILD, 'dist/cli/main.js');

/** In bytes. `heap` includes buffers. All but the peak are read after a full collection. */
export interface Memory {
  resident: number;
  peakResident: number;
  heap: number;
}

export type CommandLine = [program: string, ...args: string[]];

export class ServerProcess {
  /** Such as `ws://127.0.0.1:4000`. */
  url = '';
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly lines: AsyncIterator<string>;
  private readonly ended: Promise<unknown>;
  private log = '';

  private constructor([program, ...args]: CommandLine) {
    // The user's own settings must neither shape a figure nor point the server at a real database.
    const inherited = Object.entries(process.env).filter(([name]) => !/^(SIEVECAST|NEO4J)_/.test(name));
    this.child = spawn(program, args, { env: { ...Object.fromEntries(inherited), SIEVECAST_API_KEY: API_KEY } });
    this.ended = new Promise((resolve) => this.child.once('close', resolve));
    this.lines = createInterface({ input: this.child.stdout })[Symbol.asyncIterator]();
    this.child.stderr.on('data', (text) => (this.log = (this.log + text).slice(-2000)));
    // A write to a dead server shows as a missing answer.
    this.child.stdin.on('error', () => {});
  }

  /** Starts a server, waits until it listens, and ends it once `use` is done. */
  static async during<Result>(command: CommandLine, use: (server: ServerProcess) => Promise<Result>): Promise<Result> {
    const server = new ServerProcess(command);
    try {
      server.url = `ws${await server.nextLine(/^listening on http(.*)/)}`;
      return await use(server);
    } catch (error) {
      console.error(`The end of the server's log:\n${server.log}`);
      throw error;
    } finally {
      server.child.kill('SIGKILL');
      await server.ended;
    }
  }

  /** User and system time of all the server's threads. */
  async cpuMicros(): Promise<number> {
    return (await this.probe<{ cpuMicros: number }>('cpu')).cpuMicros;
  }

  /** Gives the CPU used up to then, in microseconds. */
  async untilIdle(): Promise<number> {
    for (let used = await this.cpuMicros(); ;) {
      await sleep(IDLE_MS);
      const before = used;
      used = await this.cpuMicros();
      if ((used - before) / 1000 < IDLE_MS / 5) return used;
    }
  }

  /** The CPU that `work` costs the server, in milliseconds, with all that follows from it until the server is idle. */
  async cpuMsOf(work: () => Promise<unknown>): Promise<number> {
    const before = await this.untilIdle();
    await work();
    return ((await this.untilIdle()) - before) / 1000;
  }

  /** The longest time, in milliseconds, for which `work` or what follows from it holds the server's main thread. */
  async longestFreezeOf(work: () => Promise<unknown>): Promise<number> {
    await this.untilIdle();
    await this.probe('freeze');
    await work();
    await this.untilIdle();
    return (await this.probe<{ longestMs: number }>('freeze')).longestMs;
  }

  memory(): Promise<Memory> {
    return this.probe('memory');
  }

  /** Does nothing in a server that has no collector. */
  async collectGarbage(): Promise<void> {
    await this.probe('memory');
  }

  async metric(name: string): Promise<number> {
    const metrics = await (await fetch(`${this.url.replace('ws', 'http')}/metrics`)).text();
    const lines = [...metrics.matchAll(new RegExp(`^${name}(?:\\{.*\\})? (\\S+)`, 'gm'))];
    if (lines.length === 0) throw new Error(`/metrics has no ${name}`);
    return lines.reduce((sum, [, value]) => sum + Number(value), 0);
  }

  private async probe<Answer>(question: string): Promise<Answer> {
    this.child.stdin.write(`${question}\n`);
    return JSON.parse(await this.nextLine(/^(\{.*\})$/));
  }

  private async nextLine(pattern: RegExp): Promise<string> {
    for (let line = await this.lines.next(); !line.done; line = await this.lines.next()) {
      const match = pattern.exec(line.value);
      if (match) return match[1];
    }
    await this.ended;
    throw new Error(`the server ended: ${this.log.trim().split('\n').at(-1)}`);
  }
}

/** `script` is an absolute path, or one from the package's root. */
export function nodeServer(script: string, ...args: string[]): CommandLine {
  const probe = new URL('../servers/probe.js', import.meta.url).href;
  return [process.execPath, '--expose-gc', '--import', probe, resolve(ROOT, script), ...args];
}

/** The built command, on a file or else on the demo graph. Only publishers move its nodes. */
export function sievecast(graphFile: string | undefined, ...flags: string[]): CommandLine {
  const dataDir = mkdtempSync(join(tmpdir(), 'data-'));
  const fixed = ['--port', '0', '--layout', 'none', '--data-dir', dataDir];
  return nodeServer(MAIN, 'serve', graphFile ?? '--demo', ...fixed, ...flags);
}

/** All of the load comes from one address. */
export const NO_ADDRESS_LIMITS = ['--max-connections-per-address', '1000000', '--max-requests-per-second', '1000000'];
