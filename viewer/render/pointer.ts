/** Hovering, clicking and dragging nodes, and the camera's keys and buttons. */
import type { Vector3 } from 'three';
import type { Client, SievecastError, ViewNode } from '../../client/index.js';
import { byId } from '../dom.js';
import type { Renderer } from './renderer.js';

const CLICK_SLOP = 4;
const MOUSE_REACH = 5;
const TOUCH_REACH = 14;
/** In a crowd of specks, nearly every press lands on one, and is meant for the camera. */
const SMALLEST_GRIP = 3.5;

interface Press {
  pointerId: number;
  x: number;
  y: number;
  moved: boolean;
  grip?: { id: number; place: Vector3 };
}

interface PointerListener {
  click(node: ViewNode | undefined): void;
  refused(error: SievecastError): void;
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
    ['f', () => renderer.fit()],
    ['F', () => renderer.fit()],
  ]);
  canvas.addEventListener('keydown', (event) => {
    const act = keys.get(event.key);
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act(event.shiftKey);
  });
  byId('zoom-in').onclick = () => camera.zoom(1);
  byId('zoom-out').onclick = () => camera.zoom(-1);
  byId('fit').onclick = () => renderer.fit();
}

export function mountPointer(
  canvas: HTMLCanvasElement,
  renderer: Renderer,
  client: Client,
  listener: PointerListener,
): void {
  const { camera, projection } = renderer;
  let press: Press | undefined;

  const nodeNear = (event: PointerEvent): number =>
    projection.pick(event.offsetX, event.offsetY, event.pointerType === 'touch' ? TOUCH_REACH : MOUSE_REACH);

  const gripAt = (event: PointerEvent): Press['grip'] => {
    const near = nodeNear(event);
    const isMarked = near >= 0 && renderer.ids[near] === renderer.markedId;
    const node = isMarked ? near : projection.pick(event.offsetX, event.offsetY, 0);
    if (!isMarked && !(projection.radiusOf(node) >= SMALLEST_GRIP)) return undefined;
    return { id: renderer.ids[node], place: projection.placeOf(node) };
  };

  const letGo = (held: Press): void => {
    // If the connection was lost, the drag ended with it.
    if (held.grip && held.moved) client.release(held.grip.id).catch(() => {});
    if (held.grip) renderer.hold(undefined);
    held.grip = undefined;
  };

  const dragTo = (held: Press, { id, place }: NonNullable<Press['grip']>, event: PointerEvent): void => {
    const x = (2 * event.offsetX) / projection.width - 1;
    const position = camera.pointUnder(x, 1 - (2 * event.offsetY) / projection.height, place);
    renderer.hold({ id, position });
    client.drag(id, position).catch((error: SievecastError) => {
      letGo(held);
      listener.refused(error);
    });
  };

  // Captured on the way down, so that the camera's own listener finds it switched off.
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
    if (press?.pointerId === event.pointerId) {
      press.moved ||= Math.hypot(event.offsetX - press.x, event.offsetY - press.y) > CLICK_SLOP;
      if (press.moved && press.grip) dragTo(press, press.grip, event);
      else if (press.moved) renderer.hover(undefined);
    } else if (event.buttons === 0) {
      const node = nodeNear(event);
      renderer.hover(renderer.ids[node]);
      canvas.classList.toggle('over-node', node >= 0);
    }
  });

  const endPress = (event: PointerEvent): void => {
    if (press?.pointerId !== event.pointerId) return;
    if (!press.moved && event.type === 'pointerup') listener.click(client.nodes.get(renderer.ids[nodeNear(event)]));
    letGo(press);
    press = undefined;
    camera.enabled = true;
  };
  canvas.addEventListener('pointerup', endPress);
  canvas.addEventListener('pointercancel', endPress);
  canvas.addEventListener('pointerleave', () => renderer.hover(undefined));
  mountCameraKeys(canvas, renderer);
}
