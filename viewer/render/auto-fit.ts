/** Decides when the camera frames the view by itself. */
import type { Camera } from './camera.js';
import { boundsOf, sampleOf } from './framing.js';
import { insetsOf } from './insets.js';
import type { NodeBuffers } from './node-buffers.js';

/** Smaller shifts of the view's bounds, such as a change elsewhere in the graph causes, leave the camera alone. */
const DRIFT = 0.04;
const FOLLOW_MS = 1500;

export class AutoFit {
  /** Set by a filter change or a drag, to keep the camera from moving. */
  isPaused = false;
  private followUntil = 0;
  private requested = false;

  constructor(
    private readonly canvas: HTMLElement,
    private readonly camera: Camera,
    private readonly nodes: NodeBuffers,
  ) {}

  /** At the next drawing, fly to frame the view. */
  request(): void {
    this.requested = true;
  }

  /** Follows a moving graph until the user moves the camera. Returns whether it needs another drawing. */
  update(now: number, resized: boolean): boolean {
    const { camera, nodes, requested } = this;
    const { bounds } = camera;
    if (
      nodes.ranking.length === 0 ||
      (bounds && !requested && (camera.moved || (this.isPaused && !resized) || camera.flying))
    )
      return false;
    const points = sampleOf(nodes.positions, nodes.ranking);
    const fit = (): boolean => camera.fit(points, insetsOf(this.canvas));
    this.requested = false;
    if (bounds && requested) {
      camera.hasUserDirection = true;
      camera.moved = this.isPaused = false;
      camera.fly(fit);
      return false;
    }
    const { centre, longestSide } = boundsOf(points);
    const drift = bounds ? centre.distanceTo(bounds.centre) + Math.abs(longestSide - bounds.longestSide) : Infinity;
    const following = now < this.followUntil;
    if (!following && !resized && drift <= longestSide * DRIFT) return false;
    const isTurning = fit();
    if (isTurning || (bounds && drift > longestSide * 1e-4)) this.followUntil = now + FOLLOW_MS;
    return isTurning;
  }
}
