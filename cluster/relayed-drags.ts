import type { Pins } from '../live/pins.js';
import { BEAT_MS, SILENT_BEATS, type DragState } from './messages.js';

/** The origin's side of drags on relays. A relay must keep repeating its pins, so a dead relay's are released. */
export class RelayedDrags {
  private readonly relays = new Map<string, { pinned: Set<number>; silentBeats: number }>();
  private readonly timer = setInterval(() => this.releaseSilent(), BEAT_MS);

  constructor(private readonly pins: Pins) {}

  take({ relay, pinned: ids, moves }: DragState): void {
    const pinned = new Set(ids);
    const before = this.relays.get(relay)?.pinned ?? new Set();
    for (const id of pinned) this.pins.drag(relay, id);
    for (const [id, x, y, z] of moves) {
      this.pins.drag(relay, id, { x, y, z });
      before.add(id);
    }
    for (const id of before) if (!pinned.has(id)) this.pins.release(relay, id);
    this.relays.set(relay, { pinned, silentBeats: 0 });
  }

  close(): void {
    clearInterval(this.timer);
  }

  private releaseSilent(): void {
    for (const [relay, state] of this.relays) {
      if (++state.silentBeats < SILENT_BEATS) continue;
      this.pins.release(relay);
      this.relays.delete(relay);
    }
  }
}
