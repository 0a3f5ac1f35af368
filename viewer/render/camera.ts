import { Matrix4, MOUSE, PerspectiveCamera, TOUCH, Vector3 } from 'three';
import { OrbitControls } from 'three/addons/controls/OrbitControls.js';
import { bestDirection } from './best-direction.js';

const FIELD_OF_VIEW = 35;
const TANGENT = Math.tan((FIELD_OF_VIEW * Math.PI) / 360);
const MARGIN = 1.14;
/** In a large view, this share of strays may fall outside a fit, or they would shrink all the rest. */
const STRAYS = 0.002;
const SAMPLE = 2000;
const KEY_TURN = 0.12;
const KEY_PAN_PIXELS = 40;
const ZOOM_STEP = 1.3;
const CLOSEST_APPROACH = 8;
const CHOOSE_EVERY_MS = 700;
const SWING_MS = 500;

function quantile(values: Float64Array, share: number): number {
  return values.sort()[Math.round((values.length - 1) * share)];
}

/** Two opposite edges of the picture are planes with these slopes. The camera must stand where both clear the points. */
function framing(
  points: Vector3[],
  axis: 'x' | 'y',
  lowSlope: number,
  highSlope: number,
  strays: number,
): { distance: number; aimAt(distance: number): number } {
  const reach = (side: number, slope: number): number =>
    quantile(
      Float64Array.from(points, (point) => side * point[axis] + slope * point.z),
      1 - strays,
    );
  const [low, high] = [reach(-1, lowSlope), reach(1, highSlope)];
  return {
    distance: (low + high) / (lowSlope + highSlope),
    aimAt: (distance) => Math.min((high - reach(-1, highSlope)) / 2, lowSlope * distance - low),
  };
}

/**
 * Graphs come at any scale and offset, and a GPU has 32 bits. So the camera works in scene space, where what was last
 * fitted is centred on the origin and about two units across.
 */
export class Camera {
  readonly lens = new PerspectiveCamera(FIELD_OF_VIEW);
  /** scene space is (graph space - origin) × scale. */
  readonly origin = new Vector3();
  scale = 1;
  /** How far the camera stood after the last fit. Nodes at this depth have their usual size. */
  fitDistance = 4;
  /** While true, the renderer keeps fitting the graph as it unfolds. */
  following = true;
  /** False until the camera has had a node to look at. */
  aimed = false;
  /** Once the user has asked for a fit, the direction of view is theirs. */
  steered = false;
  flat = false;
  private goal = new Vector3(0, 0, 1);
  private choiceTime = 0;
  private swingTime = 0;
  private readonly controls: OrbitControls;
  private readonly toClip = new Matrix4();

  constructor(canvas: HTMLCanvasElement, onChange: () => void) {
    this.lens.position.set(0, 0, this.fitDistance);
    this.controls = new OrbitControls(this.lens, canvas);
    Object.assign(this.controls, { zoomToCursor: true, minDistance: 1e-3, maxDistance: 1e3, rotateSpeed: 0.7 });
    this.controls.addEventListener('change', onChange);
    this.controls.addEventListener('start', () => (this.following = false));
  }

  get distance(): number {
    return this.controls.getDistance();
  }

  set enabled(enabled: boolean) {
    this.controls.enabled = enabled;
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

  /**
   * Frames these nodes, clear of the given share of the canvas on the left. Returns whether the camera is still
   * swinging round to a better side, and so wants another fit.
   */
  fit(positions: Float32Array, nodes: Uint32Array, leftInset: number): boolean {
    if (nodes.length === 0) return false;
    const stride = Math.ceil(nodes.length / SAMPLE);
    const sample = nodes.filter((_, rank) => rank % stride === 0);
    const points = Array.from(sample, (node) => new Vector3().fromArray(positions, node * 3));
    const strays = points.length > 300 ? STRAYS : 0;
    const flatAxis = this.rescale(points, strays);

    const { lens, controls } = this;
    const direction = lens.position.clone().sub(controls.target).normalize();
    this.flat = flatAxis >= 0;
    if (this.flat) direction.set(0, 0, 0).setComponent(flatAxis, 1);
    const swinging = !this.flat && !this.steered && this.swing(direction, points);
    this.aimed = true;
    controls.mouseButtons.LEFT = this.flat ? MOUSE.PAN : MOUSE.ROTATE;
    controls.mouseButtons.RIGHT = this.flat ? MOUSE.ROTATE : MOUSE.PAN;
    controls.touches.ONE = this.flat ? TOUCH.PAN : TOUCH.ROTATE;
    lens.position.copy(direction);
    lens.lookAt(0, 0, 0);

    const toLens = lens.quaternion.clone().invert();
    for (const point of points) point.applyQuaternion(toLens);
    const slope = TANGENT / MARGIN;
    const across = framing(points, 'x', slope * lens.aspect * (1 - 2 * leftInset), slope * lens.aspect, strays);
    const upward = framing(points, 'y', slope, slope, strays);
    // A handful of nodes would otherwise all sit at the very rim.
    const distance = Math.max(across.distance, upward.distance, 1.5) * (1 + 1 / (2 + points.length / 4));
    controls.target.set(across.aimAt(distance), upward.aimAt(distance), 0).applyQuaternion(lens.quaternion);
    lens.position.multiplyScalar((this.fitDistance = distance)).add(controls.target);
    controls.update();
    return swinging;
  }

  /** Turns `direction` towards the best side: at once at first, and smoothly after that. */
  private swing(direction: Vector3, points: Vector3[]): boolean {
    const now = performance.now();
    if (!this.aimed || now - this.choiceTime > CHOOSE_EVERY_MS) {
      const inside = points.filter((point) => Math.max(Math.abs(point.x), Math.abs(point.y), Math.abs(point.z)) < 1.01);
      this.goal = bestDirection(inside, this.goal, this.lens.aspect);
      this.choiceTime = now;
    }
    const share = this.aimed ? 1 - Math.exp(-Math.min(now - this.swingTime, SWING_MS / 3) / SWING_MS) : 1;
    this.swingTime = now;
    return direction.lerp(this.goal, share).normalize().angleTo(this.goal) > 0.01;
  }

  /** Sets scene space around the points and moves them into it. Returns the axis along which they are flat, or -1. */
  private rescale(points: Vector3[], strays: number): number {
    const sides = [0, 1, 2].map((axis) => {
      const values = Float64Array.from(points, (point) => point.getComponent(axis));
      const [low, high] = [quantile(values, strays), quantile(values, 1 - strays)];
      this.origin.setComponent(axis, (low + high) / 2);
      return high - low;
    });
    const longest = Math.max(...sides);
    if (longest > 0) this.scale = 2 / longest;
    for (const point of points) point.sub(this.origin).multiplyScalar(this.scale);
    return sides.findLastIndex((side) => side <= longest / 1000);
  }

  /** Looks at a point, from close enough to make out what lies within `radius` of it. */
  approach(point: Vector3, radius: number): void {
    const { lens, controls } = this;
    const needed = radius / TANGENT / Math.min(lens.aspect, 1);
    const distance = Math.min(Math.max(needed, this.fitDistance / CLOSEST_APPROACH), this.fitDistance);
    this.following = false;
    lens.position.sub(controls.target).setLength(distance).add(point);
    controls.target.copy(point);
    controls.update();
  }

  zoom(steps: number): void {
    const { position } = this.lens;
    this.following = false;
    position
      .sub(this.controls.target)
      .divideScalar(ZOOM_STEP ** steps)
      .add(this.controls.target);
    this.controls.update();
  }

  /** One press of an arrow key. */
  nudge(right: number, down: number, pan: boolean): void {
    this.following = false;
    if (pan || this.flat) return this.controls.pan(-right * KEY_PAN_PIXELS, -down * KEY_PAN_PIXELS);
    this.controls.rotateLeft(right * KEY_TURN);
    this.controls.rotateUp(down * KEY_TURN);
  }

  /** The point in graph space that lies under a spot on the canvas (-1 to 1), as deep as `beside` in scene space. */
  pointUnder(x: number, y: number, beside: Vector3): Vector3 {
    const { lens } = this;
    const depth = -beside.clone().applyMatrix4(lens.matrixWorldInverse).z;
    const point = new Vector3(x * TANGENT * lens.aspect, y * TANGENT, -1).multiplyScalar(depth);
    return point.applyMatrix4(lens.matrixWorld).divideScalar(this.scale).add(this.origin);
  }
}
