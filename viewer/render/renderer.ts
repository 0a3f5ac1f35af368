/** Draws the view, and only when something has changed. */
import { Vector3 } from 'three';
import type { Position, ViewNode } from '../../client/index.js';
import { Listeners } from '../../runtime/listeners.js';
import type { Page } from '../page.js';
import { AutoFit } from './auto-fit.js';
import { Camera } from './camera.js';
import { DrawScheduler } from './draw-scheduler.js';
import { EdgeBuffers } from './edge-buffers.js';
import { insetsOf, isUnderCard } from './insets.js';
import { Labels } from './labels.js';
import { Meshes } from './meshes.js';
import { NodeBuffers } from './node-buffers.js';
import { ScreenProjection } from './projection.js';
import { ViewportSender } from './viewport-sender.js';

/** How much must be recomputed before the next drawing. Each level includes the lower ones. */
const STALE = { nothing: 0, emphasis: 1, mask: 2, view: 3 };

export class Renderer {
  readonly camera: Camera;
  readonly nodes: NodeBuffers;
  readonly edges: EdgeBuffers;
  readonly projection: ScreenProjection;
  readonly viewport: ViewportSender;
  markedId?: number;
  private readonly meshes: Meshes;
  private readonly labels: Labels;
  private readonly scheduler: DrawScheduler;
  private readonly autoFit: AutoFit;
  private stale = STALE.view;
  private hoveredId?: number;
  private spotlitColour?: number;
  private hiddenEdgeTypes = '';
  private selected: number[] = [];
  /** Where the user has dragged nodes, whatever the server's frames say. */
  private readonly dragged = new Map<number, Position>();
  /** Moves of the camera that need the next drawing's positions. */
  private nextPose?: [Vector3, Vector3];
  private nextReveal?: { node: ViewNode; approach: boolean };
  private resized = true;
  /** True during a drawing, so that a camera move made by the drawing does not request another. */
  private drawing = false;
  private readonly cameraMoved = new Listeners();
  readonly onCameraMove = this.cameraMoved.on;

  constructor(
    readonly canvas: HTMLCanvasElement,
    context: WebGL2RenderingContext,
    private readonly page: Page,
  ) {
    const { client, draft, styling } = page;
    this.scheduler = new DrawScheduler(canvas, context, (edgeLimit) => this.draw(edgeLimit));
    this.camera = new Camera(canvas, () => {
      if (!this.drawing) this.redraw();
      this.cameraMoved.emit();
    });
    this.nodes = new NodeBuffers(client);
    this.edges = new EdgeBuffers(client);
    this.projection = new ScreenProjection(this.nodes, this.edges);
    this.meshes = new Meshes(canvas, context);
    const labelOf = (node: number): string => client.nodes.get(this.nodes.ids[node])?.label ?? '';
    this.labels = new Labels(this.nodes, this.projection, labelOf);
    this.autoFit = new AutoFit(canvas, this.camera, this.nodes);
    this.viewport = new ViewportSender(client, this.camera);

    styling.onChange(() => this.redraw(STALE.view));
    client.on('frame', () => this.redraw());
    draft.onChange(() => {
      this.autoFit.isPaused = true;
      this.redraw(STALE.mask);
    });
    canvas.addEventListener('webglcontextrestored', () => this.redraw(STALE.view));
    new ResizeObserver(() => {
      this.resized = true;
      this.redraw();
    }).observe(canvas);
  }

  /** For the address. Undefined while the camera simply frames the view. */
  get pose(): number[] | undefined {
    const { camera } = this;
    if (!camera.bounds || !(camera.moved || this.autoFit.isPaused)) return undefined;
    const [position, target] = camera.pose;
    const digits = Math.log10(Math.max(position.length(), target.length()) / position.distanceTo(target));
    return [...position, ...target].map((value) =>
      Number(value.toPrecision(6 + Math.min(Math.max(digits | 0, 0), 11))),
    );
  }

  setPose(pose: number[] | undefined): void {
    if (!pose) return void this.fit();
    const [position, target] = [new Vector3().fromArray(pose), new Vector3().fromArray(pose, 3)];
    if (position.equals(target)) return;
    this.nextPose = [position, target];
    this.redraw();
  }

  async fit(): Promise<void> {
    this.canvas.ariaBusy = 'true';
    this.camera.moved = false;
    await this.viewport.clear();
    this.autoFit.request();
    this.redraw();
  }

  /** With `approach`, the camera goes to the node. Without, it moves only if the node's card would cover it. */
  mark(node: ViewNode | undefined, approach: boolean): void {
    this.markedId = node?.id;
    this.nextReveal = node && { node, approach };
    this.redraw(STALE.emphasis);
  }

  spotlight(colour: number | undefined): void {
    this.spotlitColour = colour;
    this.redraw(STALE.emphasis);
  }

  hover(id: number | undefined): void {
    if (id === this.hoveredId) return;
    this.hoveredId = id;
    this.drawLabels();
  }

  /** Overrides a node's position locally. With no position, it goes back to the server's. */
  place(id: number, position: Position | undefined): void {
    if (position) this.dragged.set(id, position);
    else this.dragged.delete(id);
    this.autoFit.isPaused = true;
    this.redraw();
  }

  putBack(): void {
    this.dragged.clear();
    this.redraw();
  }

  /** A canvas keeps its pixels only until the page is next painted, so copy them at once. */
  drawNow(): void {
    this.draw(Infinity);
  }

  private redraw(stale = STALE.nothing): void {
    this.stale = Math.max(this.stale, stale);
    this.scheduler.request();
  }

  /** Returns how many edges it left out. */
  private draw(edgeLimit: number): number {
    const { camera, nodes, edges, projection, resized } = this;
    const now = performance.now();
    this.drawing = true;
    if (resized) this.resize();
    this.refreshBuffers();
    const nodesMove = this.page.client.interpolate(nodes.positions);
    for (const [id, { x, y, z }] of this.dragged) {
      const node = this.page.client.indexOf(id);
      if (node >= 0) nodes.positions.set([x, y, z], node * 3);
    }
    const fading = nodes.fade(now);
    const isTurning = this.autoFit.update(now, resized);
    if (camera.bounds) this.moveCamera();
    camera.advance(now);
    projection.update(camera);
    const edgeCount = Math.min(edges.count, edgeLimit);
    this.meshes.draw(camera, projection, nodes, edges, edgeCount);
    this.drawLabels();
    this.drawing = false;
    if (nodesMove || fading || isTurning || camera.flying) this.redraw();
    void this.viewport.sync();
    return edges.count - edgeCount;
  }

  private moveCamera(): void {
    const { camera, projection, nextPose, nextReveal } = this;
    this.nextPose = this.nextReveal = undefined;
    if (nextPose) {
      camera.markMovedByUser();
      camera.pose = nextPose;
    }
    if (!nextReveal) return;
    projection.update(camera);
    const { node, approach } = nextReveal;
    const flyTo = (point: Vector3, distance: number): void =>
      camera.fly(() => camera.centreOn(point, distance, insetsOf(this.canvas)));
    const index = this.nodes.indexOf(node.id);
    const [x, y] = projection.screen.subarray(index * 3);
    if (index < 0) {
      // A node that only the cap excludes enters the view when the camera reaches it.
      const place = node as Partial<Position>;
      if (approach && this.viewport.needed && place.x !== undefined)
        flyTo(camera.toScene(new Vector3(place.x, place.y, place.z)), camera.distanceFor(0));
    } else if (approach) flyTo(projection.placeOf(index), camera.distanceFor(3 * projection.reachOf(index)));
    else if (isUnderCard(this.canvas, x, y)) flyTo(projection.placeOf(index), camera.distance);
  }

  private drawLabels(): void {
    this.labels.draw(this.nodes.indexOf(this.markedId), this.nodes.indexOf(this.hoveredId), this.selected);
  }

  private resize(): void {
    const width = (this.projection.width = Math.max(this.canvas.clientWidth, 1));
    const height = (this.projection.height = Math.max(this.canvas.clientHeight, 1));
    this.camera.lens.aspect = width / height;
    this.meshes.resize(width, height);
    this.resized = false;
  }

  private refreshBuffers(): void {
    const { nodes, edges, stale } = this;
    const { client, draft, schema, styling } = this.page;
    this.stale = STALE.nothing;
    if (stale < STALE.emphasis) return;
    // While a filter update is pending, hide at once what it will remove.
    const pendingFilter = draft.pending ? draft.value : undefined;
    const hiddenTypes = pendingFilter?.enabled ? pendingFilter.hidden_edge_types : [];
    if (stale >= STALE.view) nodes.readView(styling);
    if (stale >= STALE.view || hiddenTypes.join('\n') !== this.hiddenEdgeTypes) {
      edges.readView(styling, new Set(hiddenTypes));
      edges.countDegrees(nodes.looks);
    }
    this.hiddenEdgeTypes = hiddenTypes.join('\n');
    edges.directed = schema.reply.directed;
    this.camera.yDown = schema.node('y_down') !== undefined;
    if (stale >= STALE.mask) {
      nodes.show(pendingFilter ? client.mask(pendingFilter) : new Uint8Array(nodes.ids.length).fill(1));
      const { selected_node_ids, path } = client.filter;
      const chosen = new Set([...selected_node_ids, ...(path ? [path.from, path.to] : [])]);
      const isChosen = (id: number): boolean => chosen.has(id) || chosen.has(client.nodes.get(id)!.metadata_id);
      this.selected = chosen.size > 0 ? [...nodes.ranking].filter((node) => isChosen(nodes.ids[node])) : [];
    }
    const marked = nodes.indexOf(this.markedId);
    nodes.emphasise(edges.highlight(nodes.shown[marked] ? marked : -1), this.spotlitColour);
  }
}
