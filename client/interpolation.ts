/** A longer gap between frames means that the graph was at rest, so it is not used as the frame interval. */
const MAX_FRAME_GAP_MS = 1000;

/** Moves from where the nodes were last shown to the latest frame, in about the time that the next one will take. */
export class Interpolation {
  #from = new Float32Array(0);
  #startTime = -Infinity;
  #duration = 0;

  /** Call before a frame overwrites `positions`. */
  startMove(positions: Float32Array, now: number, interval: number): void {
    if (this.#from.length !== positions.length) this.#from = new Float32Array(positions.length);
    this.sample(positions, now, this.#from);
    const gap = now - this.#startTime;
    this.#duration = gap > MAX_FRAME_GAP_MS ? interval : Math.max(gap, interval);
    this.#startTime = now;
  }

  /** Call when the view changes, because the same indexes then refer to other nodes. */
  finishMove(): void {
    this.#duration = 0;
  }

  /** Returns whether the nodes are still moving. */
  sample(positions: Float32Array, now: number, out: Float32Array): boolean {
    const elapsed = Math.max(0, now - this.#startTime);
    if (elapsed >= this.#duration) {
      out.set(positions);
      return false;
    }
    const from = this.#from;
    const share = elapsed / this.#duration;
    for (let at = 0; at < positions.length; at++) out[at] = from[at] + (positions[at] - from[at]) * share;
    return true;
  }
}
