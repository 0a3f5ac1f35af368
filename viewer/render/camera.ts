import { Frustum, Matrix4, MOUSE, PerspectiveCamera, Plane, TOUCH, Vector3 } from 'three';
import { OrbitControls } from 'three/addons/controls/OrbitControls.js';
import type { Planes } from '../../client/index.js';
import { bestDirection, boundsOf, FIELD_OF_VIEW, frame, TANGENT, type Bounds, type Insets } from './framing.js';

const KEY_TURN = 0.12;
const KEY_PAN_PIXELS = 40;
const ZOOM_STEP = 1.3;
const CLOSEST_APPROACH = 8;
const CHOOSE_EVERY_MS = 700;
const TURN_MS = 500;
const FLIGHT_MS = 450;
/** The viewport is this much wider than the picture, so that a small pan shows no empty border. */
const VIEWPORT_MARGIN = 1.1;
/** In multiples of the camera's distance. Without a limit, nodes far behind the target would use up the cap. */
const VIEWPORT_DEPTH = 3;

/** The camera's position and target, in graph space. */
type Pose = [position: Vector3, target: Vector3];

/**
 * Graphs come at any scale and offset, and a GPU has 32 bits. So the camera works in scene space, where what was last
 * fitted is centred on the origin and about two units across.
 */
export class Camera {
  readonly lens = new PerspectiveCamera(FIELD_OF_VIEW);
  /** Scene space is (graph space - origin) × scale. */
  readonly space = { origin: new Vector3(), scale: new Vector3(1, 1, 1) };
  /** How far the camera stood after the last fit. */
  fitDistance = 4;
  /** Whether the user has moved it since the last fit. */
  moved = false;
  /** The bounds of the last fit. Undefined until there has been a node to show. */
  bounds?: Bounds;
  /** True once the user has asked for a fit. The camera then no longer chooses its own direction. */
  hasUserDirection = false;
  /** For a drawing whose y points down the page. */
  yDown = false;
  private goal = new Vector3(0, 0, 1);
  private choiceTime = 0;
  private turnTime = 0;
  private flight?: { from: Pose; to: Pose; startTime?: number };
  private readonly controls: OrbitControls;
  private readonly toClip = new Matrix4();

  constructor(canvas: HTMLCanvasElement, onChange: () => void) {
    this.lens.position.set(0, 0, this.fitDistance);
    this.controls = new OrbitControls(this.lens, canvas);
    Object.assign(this.controls, { zoomToCursor: true, minDistance: 1e-3, maxDistance: 1e3, rotateSpeed: 0.7 });
    // A click also starts a gesture, so only a change during a gesture counts as moving the camera.
    let gesturing = false;
    this.controls.addEventListener('start', () => (gesturing = true));
    this.controls.addEventListener('end', () => (gesturing = false));
    this.controls.addEventListener('change', () => {
      if (gesturing) this.markMovedByUser();
      onChange();
    });
  }

  get distance(): number {
    return this.controls.getDistance();
  }

  get flat(): boolean {
    return (this.bounds?.flatAxis ?? -1) >= 0;
  }

  get flying(): boolean {
    return this.flight !== undefined;
  }

  set enabled(enabled: boolean) {
    this.controls.enabled = enabled;
  }

  get pose(): Pose {
    return [this.toGraph(this.lens.position), this.toGraph(this.controls.target)];
  }

  set pose([position, target]: Pose) {
    this.lens.position.copy(this.toScene(position));
    this.controls.target.copy(this.toScene(target));
    this.controls.update();
  }

  /** The camera's frustum, as the planes of a viewport in graph space. */
  get planes(): Planes {
    const { lens, distance } = this;
    const wider = lens.clone();
    Object.assign(wider, { zoom: 1 / VIEWPORT_MARGIN, near: distance / 100, far: distance * VIEWPORT_DEPTH });
    wider.updateProjectionMatrix();
    const { origin, scale } = this.space;
    const toClip = wider.projectionMatrix.clone().multiply(lens.matrixWorldInverse);
    return new Frustum().setFromProjectionMatrix(toClip).planes.map(({ normal, constant }) => {
      const inGraph = normal.clone().multiply(scale);
      const plane = new Plane(inGraph, constant - inGraph.dot(origin)).normalize();
      return [plane.normal.x, plane.normal.y, plane.normal.z, plane.constant];
    });
  }

  /** From scene space to clip space. */
  matrix(): Matrix4 {
    const { lens } = this;
    lens.near = this.distance / 100;
    lens.far = this.distance * 4 + 100;
    lens.updateProjectionMatrix();
    lens.updateMatrixWorld();
    return this.toClip.multiplyMatrices(lens.projectionMatrix, lens.matrixWorldInverse);
  }

  /** Stops automatic moves: the camera now stays where the user puts it. */
  markMovedByUser(): void {
    this.moved = true;
    this.flight = undefined;
  }

  /** Frames these points. Returns true while it is still turning to a better direction and needs another call. */
  fit(graphPoints: Vector3[], insets: Insets): boolean {
    const { lens, controls, space } = this;
    const bounds = boundsOf(graphPoints);
    const scale = bounds.longestSide > 0 ? 2 / bounds.longestSide : space.scale.x;
    space.origin.copy(bounds.centre);
    space.scale.set(scale, this.yDown ? -scale : scale, scale);
    const points = graphPoints.map((point) => this.toScene(point));

    const flat = bounds.flatAxis >= 0;
    const direction = lens.position.clone().sub(controls.target).normalize();
    if (flat) direction.set(0, 0, 0).setComponent(bounds.flatAxis, 1);
    const isTurning = !flat && !this.hasUserDirection && this.turnToBestDirection(direction, points);
    this.bounds = bounds;
    controls.mouseButtons.LEFT = flat ? MOUSE.PAN : MOUSE.ROTATE;
    controls.mouseButtons.RIGHT = flat ? MOUSE.ROTATE : MOUSE.PAN;
    controls.touches.ONE = flat ? TOUCH.PAN : TOUCH.ROTATE;
    lens.position.copy(direction);
    lens.lookAt(0, 0, 0);

    const [target, distance] = frame(points, lens.quaternion, lens.aspect, insets);
    controls.target.copy(target);
    lens.position.multiplyScalar((this.fitDistance = distance)).add(target);
    controls.update();
    return isTurning;
  }

  /** Animates the change of pose that `jump` makes. */
  fly(jump: () => void): void {
    const from = this.pose;
    jump();
    if (!matchMedia('(prefers-reduced-motion: reduce)').matches) this.flight = { from, to: this.pose };
  }

  /** Moves on along the flight, if there is one. */
  advance(now: number): void {
    if (!this.flight) return;
    const { from, to } = this.flight;
    const time = Math.min((now - (this.flight.startTime ??= now - 16)) / FLIGHT_MS, 1);
    const share = time * time * (3 - 2 * time);
    this.pose = time < 1 ? [from[0].clone().lerp(to[0], share), from[1].clone().lerp(to[1], share)] : to;
    if (time === 1) this.flight = undefined;
  }

  /** The camera distance at which everything within `radius` of a point is visible. */
  distanceFor(radius: number): number {
    const needed = radius / TANGENT / Math.min(this.lens.aspect, 1);
    return Math.min(Math.max(needed, this.fitDistance / CLOSEST_APPROACH), this.fitDistance);
  }

  /** Centres a point in the area that the insets leave free. */
  centreOn(point: Vector3, distance: number, { left, right, top, bottom }: Insets): void {
    const { lens, controls } = this;
    const aside = new Vector3((right - left) * lens.aspect, top - bottom, 0).multiplyScalar(distance * TANGENT);
    const target = aside.applyQuaternion(lens.quaternion).add(point);
    this.markMovedByUser();
    lens.position.sub(controls.target).setLength(distance).add(target);
    controls.target.copy(target);
    controls.update();
  }

  zoom(steps: number): void {
    const { target } = this.controls;
    this.markMovedByUser();
    this.lens.position
      .sub(target)
      .divideScalar(ZOOM_STEP ** steps)
      .add(target);
    this.controls.update();
  }

  /** One press of an arrow key. */
  nudge(right: number, down: number, pan: boolean): void {
    this.markMovedByUser();
    if (pan || this.flat) return this.controls.pan(-right * KEY_PAN_PIXELS, -down * KEY_PAN_PIXELS);
    this.controls.rotateLeft(right * KEY_TURN);
    this.controls.rotateUp(down * KEY_TURN);
  }

  /** The graph-space point under a canvas position (-1 to 1), at the depth of the scene-space point `beside`. */
  pointUnder(x: number, y: number, beside: Vector3): Vector3 {
    const { lens } = this;
    const depth = -beside.clone().applyMatrix4(lens.matrixWorldInverse).z;
    const point = new Vector3(x * TANGENT * lens.aspect, y * TANGENT, -1).multiplyScalar(depth);
    return this.toGraph(point.applyMatrix4(lens.matrixWorld));
  }

  toScene(point: Vector3): Vector3 {
    return point.clone().sub(this.space.origin).multiply(this.space.scale);
  }

  private toGraph(point: Vector3): Vector3 {
    return point.clone().divide(this.space.scale).add(this.space.origin);
  }

  /** Turns `direction` towards the best side: at once at first, and smoothly after that. */
  private turnToBestDirection(direction: Vector3, points: Vector3[]): boolean {
    const now = performance.now();
    if (!this.bounds || now - this.choiceTime > CHOOSE_EVERY_MS) {
      const inside = points.filter((point) => Math.max(Math.abs(point.x), Math.abs(point.y), Math.abs(point.z)) < 1.01);
      this.goal = bestDirection(inside, this.goal, this.lens.aspect);
      this.choiceTime = now;
    }
    const share = this.bounds ? 1 - Math.exp(-Math.min(now - this.turnTime, TURN_MS) / TURN_MS) : 1;
    this.turnTime = now;
    return direction.lerp(this.goal, share).normalize().angleTo(this.goal) > 0.01;
  }
}
