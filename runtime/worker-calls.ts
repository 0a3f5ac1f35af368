import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';

export interface WorkerCall<Request> {
  id: number;
  request: Request;
}

export type WorkerAnswer = { id: number; value: unknown } | { id: number; failure: string };

/** A worker thread that answers each `Call` with an `Answer`. It keeps the process alive only while it owes one. */
export class WorkerCalls<Request> {
  /** Why the thread is gone, once it is. */
  ended?: Error;
  private readonly worker: Worker;
  private readonly waiting = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  private nextId = 0;

  /** `script` is a path under dist/. */
  constructor(script: string, workerData?: unknown) {
    // Flags such as --input-type, meant for the host program, would keep the thread from starting.
    this.worker = new Worker(createRequire(import.meta.url).resolve(`#dist/${script}`), { workerData, execArgv: [] });
    this.worker.on('message', (answer: WorkerAnswer) => this.settle(answer));
    this.worker.on('error', (error) => this.end(error));
    this.worker.on('exit', () => this.end(new Error('its thread has ended')));
  }

  get backlog(): number {
    return this.waiting.size;
  }

  call<Result>(request: Request): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.ended) return reject(this.ended);
      const id = this.nextId++;
      this.worker.postMessage({ id, request } satisfies WorkerCall<Request>);
      this.waiting.set(id, { resolve, reject });
      this.worker.ref();
    });
  }

  async stop(): Promise<void> {
    this.end(new Error('it is closed'));
    await this.worker.terminate();
  }

  private settle(answer: WorkerAnswer): void {
    const caller = this.waiting.get(answer.id);
    if (!caller) return;
    this.waiting.delete(answer.id);
    if (this.waiting.size === 0) this.worker.unref();
    if ('failure' in answer) caller.reject(new Error(answer.failure));
    else caller.resolve(answer.value);
  }

  private end(reason: Error): void {
    this.ended ??= reason;
    for (const caller of this.waiting.values()) caller.reject(this.ended);
    this.waiting.clear();
  }
}
