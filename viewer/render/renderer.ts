/** Draws the view, and only when something has changed. */
import type { Client, Position } from '../../client/index.js';
import { byId } from '../dom.js';
import type { FilterDraft } from '../filter-draft.js';
import type { Overview } from '../overview.js';
import { Camera } from './camera.js';
import { Labels } from './labels.js';
import { Meshes } from './meshes.js';
import { DrawScheduler } from './draw-scheduler.js';
import { ViewBuffers } from './view-buffers.js';
import { Projection } from './projection.js';

/** How much must be worked out again before the next drawing. Each step includes those below it. */
const STALE = { nothing: 0, emphasis: 1, mask: 2, view: 3 };

export class Renderer {
  readonly camera: Camera;
  readonly projection: Projection;
  markedId?: number;
  /** The `ids` that the last drawing stands for. The client's may be newer. */
  ids: Uint32Array;
  private readonly buffers: ViewBuffers;
  private readonly meshes: Meshes;
  private readonly labels: Labels;
  private readonly scheduler: DrawScheduler;
  private positions = new Float32Array(0);
  private stale = STALE.view;
  private hoveredId?: number;
  private spotlitColour?: string;
  private held?: { id: number; position: Position };
  private resized = true;
  /** A fit within a drawing moves the camera, which must not ask for another. */
  private drawing = false;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    context: WebGL2RenderingContext,
    private readonly client: Client,
    private readonly draft: FilterDraft,
    private readonly overview: Overview,
  ) {
    this.ids = client.ids;
    this.scheduler = new DrawScheduler(canvas, context, (edgeLimit) => this.draw(edgeLimit));
    this.camera = new Camera(canvas, () => this.drawing || this.redraw());
    this.buffers = new ViewBuffers(client);
    this.projection = new Projection(this.buffers);
    this.meshes = new Meshes(canvas, context);
    this.labels = new Labels(this.buffers, this.projection, (node) => client.nodes.get(this.ids[node])?.label ?? '');

    client.on('view', () => this.redraw(STALE.view));
    client.on('frame', () => this.redraw());
    overview.onChange(() => this.redraw(STALE.view));
    draft.onChange(() => {
      // Filtering never moves the camera.
      this.camera.following = false;
      this.redraw(STALE.mask);
    });
    canvas.addEventListener('webglcontextrestored', () => this.redraw(STALE.view));
    new ResizeObserver(() => {
      this.resized = true;
      this.redraw();
    }).observe(canvas);
  }

  fit(): void {
    this.camera.steered = this.camera.following = true;
    this.redraw();
  }

  mark(id: number | undefined, reveal: boolean): void {
    this.markedId = id;
    const node = this.indexOf(id);
    if (reveal && node >= 0) this.camera.approach(this.projection.placeOf(node), 3 * this.projection.reachOf(node));
    this.redraw(STALE.emphasis);
  }

  spotlight(colour: string | undefined): void {
    this.spotlitColour = colour;
    this.redraw(STALE.emphasis);
  }

  hover(id: number | undefined): void {
    if (id === this.hoveredId) return;
    this.hoveredId = id;
    this.drawLabels();
  }

  /** Shows a dragged node under the pointer, without waiting for the server's frames. */
  hold(held: { id: number; position: Position } | undefined): void {
    this.held = held;
    this.camera.following = false;
    this.redraw();
  }

  indexOf(id: number | undefined): number {
    return id === undefined ? -1 : this.ids.indexOf(id);
  }

  private redraw(stale = STALE.nothing): void {
    this.stale = Math.max(this.stale, stale);
    this.scheduler.request();
  }

  /** Returns how many edges it left out. */
  private draw(edgeLimit: number): number {
    const { camera, buffers, projection } = this;
    this.drawing = true;
    if (this.resized) this.resize();
    this.refreshPicture();
    if (this.client.interpolate(this.positions)) this.redraw();
    const held = this.indexOf(this.held?.id);
    if (held >= 0) this.positions.set([this.held!.position.x, this.held!.position.y, this.held!.position.z], held * 3);
    if ((camera.following || !camera.aimed) && camera.fit(this.positions, buffers.ranking, this.legendInset()))
      this.redraw();
    projection.update(this.positions, camera);
    const edgeCount = Math.min(buffers.ends.length / 2, edgeLimit);
    this.meshes.draw(camera, projection, edgeCount);
    this.drawLabels();
    this.drawing = false;
    return buffers.ends.length / 2 - edgeCount;
  }

  /** The share of the width that the legend takes, where there is room to fit the graph beside it. */
  private legendInset(): number {
    const share = byId('legend').offsetWidth / this.projection.width;
    return share < 0.22 ? share : 0;
  }

  private drawLabels(): void {
    this.labels.draw(this.indexOf(this.markedId), this.indexOf(this.hoveredId));
  }

  private resize(): void {
    const width = (this.projection.width = Math.max(this.canvas.clientWidth, 1));
    const height = (this.projection.height = Math.max(this.canvas.clientHeight, 1));
    this.camera.lens.aspect = width / height;
    this.meshes.resize(width, height);
    this.resized = false;
  }

  private refreshPicture(): void {
    const { client, draft, buffers, stale } = this;
    this.stale = STALE.nothing;
    if (stale >= STALE.view) {
      this.ids = client.ids;
      this.positions = new Float32Array(client.positions.length);
      buffers.readView(this.overview.palette);
    }
    if (stale >= STALE.mask) buffers.narrow(draft.pending ? draft.value : undefined);
    if (stale < STALE.emphasis) return;
    buffers.emphasise(this.indexOf(this.markedId), this.spotlitColour);
    this.meshes.show(buffers);
  }
}
