import { randomUUID } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { SievecastError } from '../protocol/errors.js';
import { orUndefined } from '../runtime/or-undefined.js';

/** Identifies one process among all others, past and present. */
interface ProcessIdentity {
  host: string;
  pid: number;
  /** The scope in which `pid` is meaningful: on Linux, one boot of one container. */
  place: string;
  /** Linux only. Distinguishes this process from a later one with the same pid. */
  startedAt?: string;
}

function statusOf(pid: number | 'self'): { state: string; startedAt: string } | undefined {
  const line = orUndefined(() => readFileSync(`/proc/${pid}/stat`, 'utf8'));
  // The command name is in parentheses, and may contain spaces.
  const fields = line?.slice(line.lastIndexOf(')') + 2).split(' ');
  return fields && { state: fields[0], startedAt: fields[19] };
}

function ownIdentity(): ProcessIdentity {
  const boot = orUndefined(() => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim());
  const container = orUndefined(() => readlinkSync('/proc/self/ns/pid'));
  const host = hostname();
  return { host, pid: process.pid, place: [host, boot, container].join(' '), startedAt: statusOf('self')?.startedAt };
}

/** Whether another process still runs, as far as this machine can tell. */
function livenessOf(other: ProcessIdentity): 'running' | 'gone' | 'unknown' {
  if (other.place !== ownIdentity().place) return 'unknown';
  try {
    process.kill(other.pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return 'gone';
  }
  const status = statusOf(other.pid);
  if (!status) return 'unknown';
  if (status.state === 'Z' || status.startedAt !== other.startedAt) return 'gone';
  // If the holder is this same process, it may be a store that was opened earlier and abandoned.
  return other.pid === process.pid ? 'unknown' : 'running';
}

export interface ClaimState {
  /** Empty when nobody has the claim. */
  holder: string;
  /** A challenge, set by a process that wants the claim. A live holder answers by clearing it. */
  knock: string;
}

export const UNCLAIMED: ClaimState = { holder: '', knock: '' };

export interface ClaimRegister {
  readClaim(): Promise<ClaimState>;
  /** Atomic. False if the state was not `expected`. */
  swapClaim(expected: ClaimState, next: ClaimState): Promise<boolean>;
}

const LISTEN_EVERY_MS = 500;
const ANSWER_WITHIN_MS = 5000;
const POLL_EVERY_MS = 100;

/**
 * The exclusive right to write the graph. A holder on this machine is checked by its pid. Any other is sent a challenge
 * (`knock`) and loses the claim unless it answers, so an idle holder writes nothing. The store checks the holder in
 * each write's transaction, so one that was wrongly taken for dead can do no harm.
 */
export class Claim {
  readonly holder = JSON.stringify({ ...ownIdentity(), nonce: randomUUID() });
  state: 'free' | 'held' | 'lost' = 'free';
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly register: ClaimRegister,
    private readonly onLost: () => void,
  ) {}

  async take(): Promise<void> {
    if (this.state === 'held') return;
    for (;;) {
      const found = await this.register.readClaim();
      const abandoned = await this.waitUntilAbandoned(found);
      if (abandoned && (await this.register.swapClaim(abandoned, { holder: this.holder, knock: '' }))) break;
    }
    this.state = 'held';
    this.listen();
  }

  lose(): void {
    if (this.state !== 'held') return;
    this.state = 'lost';
    this.onLost();
  }

  async release(): Promise<void> {
    clearTimeout(this.timer);
    if (this.state !== 'held') return;
    this.state = 'free';
    const found = await this.register.readClaim();
    if (found.holder === this.holder) await this.register.swapClaim(found, UNCLAIMED);
  }

  /** Returns the state to take over from, or undefined if the holder changed. Rejects if the holder is alive. */
  private async waitUntilAbandoned(found: ClaimState): Promise<ClaimState | undefined> {
    if (found.holder === '' || found.holder === this.holder) return found;
    const mark = JSON.parse(found.holder) as ProcessIdentity;
    const liveness = livenessOf(mark);
    if (liveness === 'gone') return found;
    if (liveness === 'running') throw inUseBy(mark);

    const knocked = { holder: found.holder, knock: found.knock || randomUUID() };
    if (!(await this.register.swapClaim(found, knocked))) return undefined;
    for (let waited = 0; waited < ANSWER_WITHIN_MS; waited += POLL_EVERY_MS) {
      await sleep(POLL_EVERY_MS);
      const now = await this.register.readClaim();
      if (now.holder !== knocked.holder) return undefined;
      if (now.knock !== knocked.knock) throw inUseBy(mark);
    }
    return knocked;
  }

  private listen(): void {
    if (this.state !== 'held') return;
    this.timer = setTimeout(() => {
      // Errors are ignored: an outage is reported elsewhere, and no challenge can be written during one.
      void this.answerKnock()
        .catch(() => undefined)
        .then(() => this.listen());
    }, LISTEN_EVERY_MS).unref();
  }

  private async answerKnock(): Promise<void> {
    const found = await this.register.readClaim();
    if (found.holder !== this.holder) this.lose();
    else if (found.knock !== '') await this.register.swapClaim(found, { holder: this.holder, knock: '' });
  }
}

function inUseBy({ pid, host }: ProcessIdentity): SievecastError {
  return new SievecastError(
    'conflict',
    `the stored graph is in use by a running sievecast (pid ${pid} on ${host}): ` +
      'stop that one first, or send it the change with PATCH /api/graph',
  );
}
