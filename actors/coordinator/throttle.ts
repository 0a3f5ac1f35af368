/** The shortest is less than a tick, so a few changes a second show in the next frame. */
const SHORTEST_PERIOD_MS = 25;
const LONGEST_PERIOD_MS = 500;
/** A period is this many times the work that it set off. Sending the views about doubles that work. */
const PERIODS_PER_WORK = 8;

/** Acts at once, and then at most once a period, so that a fast feed is followed in batches. No request is lost. */
export class Throttle {
  private actedAt?: number;
  private workMs = 0;
  private isWanted = false;

  constructor(private readonly act: () => void) {}

  request(): void {
    this.isWanted = this.actedAt !== undefined;
    if (this.isWanted) return;
    [this.actedAt, this.workMs] = [performance.now(), 0];
    this.act();
    this.waitOutPeriod(0);
  }

  /** Records how long the work that the last action set off has run. */
  noteWork(): void {
    if (this.actedAt !== undefined) this.workMs = performance.now() - this.actedAt;
  }

  private waitOutPeriod(waited: number): void {
    const period = Math.min(LONGEST_PERIOD_MS, Math.max(SHORTEST_PERIOD_MS, this.workMs * PERIODS_PER_WORK));
    if (waited < period) return void setTimeout(() => this.waitOutPeriod(period), period - waited).unref();
    this.actedAt = undefined;
    if (this.isWanted) this.request();
  }
}
