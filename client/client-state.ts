/** The reading half of a client: it turns the server's messages into state and events. */
import { DEFAULT_FILTER, resolveFilter, type ClientFilter, type FilterInput } from '../graph/filter/filter.js';
import { maskOf } from '../graph/filter/mask.js';
import { SievecastError } from '../protocol/errors.js';
import type { ServerMessage, ViewCommit, ViewCounts, ViewNode } from '../protocol/server-messages.js';
import { decodePart, type DecodedPart } from '../protocol/view-decoder.js';
import type { ClientEvents, User } from './client-types.js';
import { Emitter } from './emitter.js';
import { Interpolation } from './interpolation.js';
import type { ViewEdge } from './local-edges.js';
import { LocalView } from './local-view.js';

export abstract class ClientState extends Emitter<ClientEvents> {
  filter: ClientFilter = DEFAULT_FILTER;
  counts: ViewCounts = { visible_nodes: 0, total_nodes: 0, visible_edges: 0, total_edges: 0 };
  user: User | undefined;
  interval = 0;
  readonly #view = new LocalView();
  #parts: DecodedPart[] = [];
  /** Before a connection's first view, replies describe intermediate filters, which are not reported. */
  #hasView = false;
  /** Made on first use, so that a client that never interpolates never pays for it. */
  #interpolation?: Interpolation;

  get ids(): Uint32Array {
    return this.#view.ids;
  }

  get positions(): Float32Array {
    return this.#view.decoder.positions;
  }

  get nodes(): ReadonlyMap<number, ViewNode> {
    return this.#view.nodes;
  }

  get edges(): ReadonlyMap<number, ViewEdge> {
    return this.#view.edges.byId;
  }

  indexOf(id: number): number {
    return this.#view.indexOf(id);
  }

  mask(filter: FilterInput = this.filter): Uint8Array {
    const { ids, nodes, sawQualityScore } = this.#view;
    const held = Array.from(ids, (id) => nodes.get(id)!);
    return maskOf(held, resolveFilter(filter, sawQualityScore), this.selectedAttributes());
  }

  interpolate(out: Float32Array, now: number = performance.now()): boolean {
    if (out.length < this.positions.length) {
      throw new RangeError(`interpolate needs room for ${this.positions.length} numbers, and got ${out.length}`);
    }
    return (this.#interpolation ??= new Interpolation()).sample(this.positions, now, out);
  }

  /** The attributes that nodes come with, or null for all of `metadata`. */
  protected abstract selectedAttributes(): readonly string[] | null;

  /** Drops anything half received on the old connection. The current view is kept. */
  protected forgetConnection(): void {
    this.#parts = [];
    this.#hasView = false;
  }

  protected takeFrame(frame: Uint8Array): void {
    this.#interpolation?.startMove(this.positions, performance.now(), this.interval);
    this.#view.decoder.decode(frame);
    this.emit('frame');
  }

  protected takeMessage(message: ServerMessage): void {
    switch (message.type) {
      case 'view_part':
      case 'view_columns':
        this.#parts.push(decodePart(message));
        break;
      case 'view_commit':
        this.#commit(message);
        break;
      case 'filter_update_success':
        if (this.#hasView) this.#takeCounts(message.data);
        if (this.#hasView) this.#takeFilter(message.filter);
        break;
      case 'viewport_success':
        if (this.#hasView) this.#takeCounts(message.data);
        break;
      case 'authenticate_success':
        if (this.#hasView) this.#takeFilter(message.filter);
        this.takeUser({ pubkey: message.pubkey, isPowerUser: message.is_power_user });
        break;
      case 'subscription_confirmed':
        this.interval = message.interval;
        break;
      case 'filter_saved':
        this.emit('saved', message.filter);
        break;
      case 'error':
        this.emit('error', new SievecastError(message.code, message.message, message.field));
        break;
      default:
      // Acknowledgements, and whatever a later server adds.
    }
  }

  protected takeUser(user: User | undefined): void {
    if (JSON.stringify(user) === JSON.stringify(this.user)) return;
    this.user = user;
    this.emit('user', user);
  }

  #takeCounts(counts: ViewCounts): void {
    if (JSON.stringify(counts) === JSON.stringify(this.counts)) return;
    this.counts = counts;
    this.emit('view');
  }

  #takeFilter(filter: ClientFilter): void {
    if (this.#replaceFilter(filter)) this.emit('filter', filter);
  }

  #replaceFilter(filter: ClientFilter): boolean {
    const differs = JSON.stringify(filter) !== JSON.stringify(this.filter);
    if (differs || this.filter === DEFAULT_FILTER) this.filter = filter;
    return differs;
  }

  #commit(commit: ViewCommit): void {
    const before = this.positions;
    const { nodes, edges } = this.#view.commit(this.#parts.splice(0), commit);
    const placed = this.positions !== before;
    if (placed) this.#interpolation?.finishMove();
    this.#hasView = true;
    this.counts = commit.data;
    const filterDiffers = this.#replaceFilter(commit.filter);

    if (edges.left.length > 0) this.emit('edgesLeave', edges.left);
    if (nodes.left.length > 0) this.emit('nodesLeave', nodes.left);
    if (nodes.entered.length > 0) this.emit('nodesEnter', nodes.entered);
    if (nodes.changed.length > 0) this.emit('nodesChange', nodes.changed);
    if (edges.entered.length > 0) this.emit('edgesEnter', edges.entered);
    if (edges.changed.length > 0) this.emit('edgesChange', edges.changed);
    this.emit('view');
    if (placed) this.emit('frame');
    if (filterDiffers) this.emit('filter', this.filter);
  }
}
