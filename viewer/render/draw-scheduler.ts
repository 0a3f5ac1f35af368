/** A browser reports a finished drawing a frame or two late, so even the best GPU seems to take up to 35 ms. */
const QUICK_MS = 40;
const SLOW_MS = 70;
const FIRST_EDGE_LIMIT = 20_000;
const MIN_EDGES = 4000;
const REST_MS = 400;

/**
 * Decides when to draw, and how many edges. A slow GPU gets no new drawing until it has finished the last, so the
 * controls stay responsive. While things move it draws a sample of the edges, and at rest all of them.
 */
export class DrawScheduler {
  private wanted?: 'sample' | 'all';
  private scheduled = false;
  private edgeLimit = FIRST_EDGE_LIMIT;
  private slow = false;
  private leftOut = 0;
  private timed?: { fence: WebGLSync; startTime: number; counts: boolean };
  private restTimer?: ReturnType<typeof setTimeout>;

  /** `draw` returns how many edges it left out. */
  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly gl: WebGL2RenderingContext,
    private readonly draw: (edgeLimit: number) => number,
  ) {}

  request(edges: 'sample' | 'all' = 'sample'): void {
    clearTimeout(this.restTimer);
    this.wanted = edges;
    this.canvas.ariaBusy = 'true';
    this.schedule();
  }

  private schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    requestAnimationFrame(() => this.tick());
  }

  private tick(): void {
    const { gl, wanted } = this;
    this.scheduled = false;
    if (this.isBehind()) return this.schedule();
    if (wanted) {
      this.wanted = undefined;
      this.leftOut = this.draw(wanted === 'all' ? Infinity : this.edgeLimit);
      const fence = this.timed ? null : gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
      if (fence) this.timed = { fence, startTime: performance.now(), counts: wanted === 'sample' };
      gl.flush();
    }
    if (wanted || this.timed) this.schedule();
    else if (this.leftOut > 0) this.restTimer = setTimeout(() => this.request('all'), REST_MS);
    else this.canvas.ariaBusy = 'false';
  }

  private isBehind(): boolean {
    const { gl, timed } = this;
    if (!timed) return false;
    const elapsed = performance.now() - timed.startTime;
    if (gl.getSyncParameter(timed.fence, gl.SYNC_STATUS) === gl.UNSIGNALED) return this.slow || elapsed > QUICK_MS;
    gl.deleteSync(timed.fence);
    this.timed = undefined;
    if (timed.counts) this.adapt(elapsed);
    return false;
  }

  private adapt(milliseconds: number): void {
    this.slow = milliseconds > QUICK_MS;
    if (milliseconds > SLOW_MS) this.edgeLimit = Math.max(Math.round(this.edgeLimit * 0.7), MIN_EDGES);
    else if (!this.slow && this.leftOut > 0) this.edgeLimit = Math.round(this.edgeLimit * 1.3);
  }
}
