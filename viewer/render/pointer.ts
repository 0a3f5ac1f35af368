/** Hovering over nodes and edges, clicking and dragging nodes, and the camera's keys and buttons. */
import type { Vector3 } from 'three';
import type { Client, ViewEdge, ViewNode } from '../../client/index.js';
import { byId } from '../dom.js';
import type { Renderer } from './renderer.js';

const CLICK_SLOP = 4;
const MOUSE_REACH = 5;
const TOUCH_REACH = 14;
/** Nodes with a smaller radius cannot be dragged. In a dense view, a press is usually meant for the camera. */
const MIN_DRAG_RADIUS = 3.5;
/** Finding an edge looks at every one, so it waits until the pointer rests. */
const EDGE_HOVER_MS = 90;

interface Press {
  pointerId: number;
  x: number;
  y: number;
  moved: boolean;
  /** The dragged node. `shared` is true while the server accepts the drag, and so moves it for everyone. */
  grip?: { id: number; place: Vector3; shared: boolean };
}

interface PointerListener {
  click(node: ViewNode | undefined): void;
  /** The pointer has come to rest on an edge, at this pixel, or has moved on. */
  hoverEdge(edge: ViewEdge | undefined, x: number, y: number): void;
  /** A drag has moved a node in this picture alone. */
  movedLocally(): void;
}

function mountCameraKeys(canvas: HTMLCanvasElement, renderer: Renderer): void {
  const { camera } = renderer;
  const keys = new Map<string, (shift: boolean) => void>([
    ['ArrowLeft', (shift) => camera.nudge(-1, 0, shift)],
    ['ArrowRight', (shift) => camera.nudge(1, 0, shift)],
    ['ArrowUp', (shift) => camera.nudge(0, -1, shift)],
    ['ArrowDown', (shift) => camera.nudge(0, 1, shift)],
    ['+', () => camera.zoom(1)],
    ['=', () => camera.zoom(1)],
    ['-', () => camera.zoom(-1)],
    ['f', () => void renderer.fit()],
    ['F', () => void renderer.fit()],
  ]);
  canvas.addEventListener('keydown', (event) => {
    const act = keys.get(event.key);
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act(event.shiftKey);
  });
  byId('zoom-in').onclick = () => camera.zoom(1);
  byId('zoom-out').onclick = () => camera.zoom(-1);
  byId('fit').onclick = () => void renderer.fit();
}

export function mountPointer(
  canvas: HTMLCanvasElement,
  renderer: Renderer,
  client: Client,
  listener: PointerListener,
): void {
  const { camera, projection, nodes, edges } = renderer;
  let edgeTimer: ReturnType<typeof setTimeout> | undefined;
  let press: Press | undefined;

  const nodeNear = (event: PointerEvent): number =>
    projection.pick(event.offsetX, event.offsetY, event.pointerType === 'touch' ? TOUCH_REACH : MOUSE_REACH);

  const gripAt = (event: PointerEvent): Press['grip'] => {
    const near = nodeNear(event);
    const isMarked = near >= 0 && nodes.ids[near] === renderer.markedId;
    const node = isMarked ? near : projection.pick(event.offsetX, event.offsetY, 0);
    if (!isMarked && !(projection.radiusOf(node) >= MIN_DRAG_RADIUS)) return undefined;
    return { id: nodes.ids[node], place: projection.placeOf(node), shared: client.user !== undefined };
  };

  const endDrag = async (grip: NonNullable<Press['grip']>): Promise<void> => {
    // If the connection was lost, the drag ended with it.
    if (grip.shared) await client.release(grip.id).catch(() => {});
    if (grip.shared) renderer.place(grip.id, undefined);
    else listener.movedLocally();
  };

  const dragTo = (grip: NonNullable<Press['grip']>, event: PointerEvent): void => {
    const x = (2 * event.offsetX) / projection.width - 1;
    const position = camera.pointUnder(x, 1 - (2 * event.offsetY) / projection.height, grip.place);
    renderer.place(grip.id, position);
    if (grip.shared) client.drag(grip.id, position).catch(() => (grip.shared = false));
  };

  const hoverEdge = (x: number, y: number, reach: number): void =>
    listener.hoverEdge(edges.edges[projection.pickEdge(x, y, reach)], x, y);
  const leaveEdge = (): void => {
    clearTimeout(edgeTimer);
    listener.hoverEdge(undefined, 0, 0);
  };
  renderer.onCameraMove(leaveEdge);

  // Runs in the capture phase, so that it can disable the camera before the camera's own listener runs.
  canvas.parentElement!.addEventListener(
    'pointerdown',
    (event) => {
      if (event.target !== canvas) return;
      if (press) press.moved ||= !press.grip;
      if (press || event.button !== 0) return;
      press = { pointerId: event.pointerId, x: event.offsetX, y: event.offsetY, moved: false, grip: gripAt(event) };
      camera.enabled = !press.grip;
      canvas.setPointerCapture(event.pointerId);
    },
    { capture: true },
  );

  canvas.addEventListener('pointermove', (event) => {
    leaveEdge();
    if (press?.pointerId === event.pointerId) {
      press.moved ||= Math.hypot(event.offsetX - press.x, event.offsetY - press.y) > CLICK_SLOP;
      if (press.moved && press.grip) dragTo(press.grip, event);
      else if (press.moved) renderer.hover(undefined);
    } else if (event.buttons === 0) {
      const node = nodeNear(event);
      renderer.hover(nodes.ids[node]);
      canvas.classList.toggle('over-node', node >= 0);
      if (node < 0) edgeTimer = setTimeout(hoverEdge, EDGE_HOVER_MS, event.offsetX, event.offsetY, MOUSE_REACH);
    }
  });

  const endPress = (event: PointerEvent): void => {
    if (press?.pointerId !== event.pointerId) return;
    if (!press.moved && event.type === 'pointerup') listener.click(client.nodes.get(nodes.ids[nodeNear(event)]));
    // A finger cannot hover, so it taps an edge.
    if (!press.moved && event.pointerType === 'touch' && nodeNear(event) < 0)
      hoverEdge(event.offsetX, event.offsetY, TOUCH_REACH);
    if (press.grip && press.moved) void endDrag(press.grip);
    press = undefined;
    camera.enabled = true;
  };
  canvas.addEventListener('pointerup', endPress);
  canvas.addEventListener('pointercancel', endPress);
  // The click that follows a tap would land on whichever of the card's buttons has opened under the finger.
  canvas.addEventListener('touchend', (event) => event.cancelable && event.preventDefault());
  canvas.addEventListener('pointerleave', (event) => {
    renderer.hover(undefined);
    if (event.pointerType !== 'touch') leaveEdge();
  });
  mountCameraKeys(canvas, renderer);
}
