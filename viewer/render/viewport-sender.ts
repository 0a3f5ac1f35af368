import type { Client } from '../../client/index.js';
import { Listeners } from '../../runtime/listeners.js';
import { reportFailure } from '../notices.js';
import type { Camera } from './camera.js';

/** Each new viewport makes the server send a new view, so a moving camera sends only a few a second. */
const SHORTEST_GAP_MS = 250;

/** While the cap excludes nodes, sends the camera's viewport, so that the view holds the best nodes in sight. */
export class ViewportSender {
  /** Whether the view in place is cut to a viewport. */
  active = false;
  private sent = 'null';
  private sending = false;
  private filterChanged = false;
  private readonly changed = new Listeners();
  readonly onChange = this.changed.on;

  constructor(
    private readonly client: Client,
    private readonly camera: Camera,
  ) {
    client.on('filter', () => {
      this.filterChanged = true;
      void this.sync();
    });
  }

  /** Whether the cap leaves nodes out, or would without the viewport. */
  get needed(): boolean {
    const { visible_nodes, matching_nodes = visible_nodes } = this.client.counts;
    // With a viewport, the counts cannot show whether it is still needed, so a new filter is tried without one.
    return matching_nodes > visible_nodes || (this.active && !this.filterChanged);
  }

  /** Resolves with the whole view in place, so that there is something to fit. */
  async clear(): Promise<void> {
    if (this.sent !== 'null') await this.send('null');
  }

  /** Call it when the camera or the view may have changed. */
  async sync(): Promise<void> {
    if (this.sending) return;
    this.sending = true;
    for (let wanted = this.wanted(); wanted !== this.sent; wanted = this.wanted())
      await Promise.all([this.send(wanted), new Promise((resolve) => setTimeout(resolve, SHORTEST_GAP_MS))]);
    this.sending = false;
  }

  private wanted(): string {
    const { camera, needed } = this;
    this.filterChanged = false;
    if (camera.flying) return this.sent;
    return needed && camera.moved ? JSON.stringify(camera.planes) : 'null';
  }

  private async send(planes: string): Promise<void> {
    this.sent = planes;
    this.active ||= planes !== 'null';
    await this.client.setViewport(JSON.parse(planes)).catch((error: unknown) => {
      if (this.client.state !== 'closed') reportFailure('The view did not follow the camera.', error);
    });
    this.active = this.sent !== 'null';
    this.changed.emit();
  }
}
