import { monitorEventLoopDelay } from 'node:perf_hooks';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Engine } from '../actors/engine.js';
import { MEMORY_KINDS } from '../live/memory-budget.js';
import type { ErrorCode } from '../protocol/errors.js';
import type { Connections } from './sockets/connections.js';

const TICK_BUCKETS = [0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1];
const DELAY_RESOLUTION_MS = 20;

/** What `/metrics` shows. The hot paths only add to plain numbers, which are read when someone asks. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly delay = monitorEventLoopDelay({ resolution: DELAY_RESOLUTION_MS });
  private readonly refusals = new Counter({
    ...this.named('refusals_total', 'Requests and messages refused, by error code.'),
    labelNames: ['code'],
  });
  private readonly storeErrors = new Counter(this.named('store_errors_total', 'Store operations that failed.'));

  readonly countRefusal = (code: ErrorCode): void => this.refusals.inc({ code });
  readonly countStoreError = (): void => this.storeErrors.inc();

  watch({ live, loop, sessions, coordinator }: Engine, connections: Connections): void {
    this.gauge('clients', 'Open sockets, publishers included.', () => connections.count);
    this.gauge('session_actors', 'Running Session actors.', () => sessions.size);
    this.gauge('views', 'Distinct views.', () => coordinator.viewCount());
    this.gauge('resident_memory_bytes', 'Resident memory of the process.', () => process.memoryUsage.rss());
    this.gauge('heap_used_bytes', 'JavaScript heap in use.', () => process.memoryUsage().heapUsed);
    this.gauge('event_loop_delay_seconds', '99th percentile of event-loop delay since the last scrape.', () => {
      const milliseconds = this.delay.percentile(99) / 1e6 - DELAY_RESOLUTION_MS;
      this.delay.reset();
      return Math.max(0, milliseconds) / 1000;
    });
    const budget: Gauge = new Gauge({
      ...this.named('budget_used_bytes', 'What the memory budget counts, by kind.'),
      labelNames: ['kind'],
      collect: () => MEMORY_KINDS.forEach((kind) => budget.set({ kind }, Math.round(live.budget.usedBytes(kind)))),
    });
    this.total('frames_sent_total', 'Position frames sent.', () => loop.framesSent);
    this.total('frames_skipped_total', 'Frames withheld from clients that were behind.', () => loop.framesSkipped);
    this.total('sent_bytes_total', 'Bytes of WebSocket messages sent.', () => connections.sentBytes);
    const ticks = new Histogram({ ...this.named('tick_seconds', 'Time that a tick took.'), buckets: TICK_BUCKETS });
    loop.tickListeners.add((seconds) => ticks.observe(seconds));
    this.delay.enable();
  }

  text(): Promise<string> {
    return this.registry.metrics();
  }

  close(): void {
    this.delay.disable();
  }

  private named(name: string, help: string): { name: string; help: string; registers: Registry[] } {
    return { name: `sievecast_${name}`, help, registers: [this.registry] };
  }

  private gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({ ...this.named(name, help), collect: () => gauge.set(read()) });
  }

  private total(name: string, help: string, read: () => number): void {
    const counter: Counter = new Counter({
      ...this.named(name, help),
      collect() {
        counter.reset();
        counter.inc(read());
      },
    });
  }
}

/** The store, with each of its failures counted, whoever called it. */
export function countingErrors<Store extends object>(store: Store, count: () => void): Store {
  return new Proxy(store, {
    get(target, name) {
      const member: unknown = Reflect.get(target, name);
      if (typeof member !== 'function') return member;
      return (...parameters: unknown[]) => {
        const result: unknown = member.apply(target, parameters);
        if (result instanceof Promise) result.catch(count);
        return result;
      };
    },
  });
}
