import { setTimeout as pause } from 'node:timers/promises';
import { buildGraph } from '../../graph/builder.js';
import { NO_SLOT } from '../../graph/slots.js';
import { compact } from '../../graph/edit/compaction.js';
import type { GraphPatch } from '../../graph/edit/edit.js';
import type { Graph } from '../../graph/graph.js';
import type { NodeInput } from '../../graph/records.js';
import { finish } from '../../runtime/work.js';
import { Layout } from '../../layout/layout.js';
import { placeBesideNeighbours, seedPositions } from '../../layout/placement.js';
import type { Dimensions } from '../../layout/scale.js';
import { changeOf } from './edits.js';

/** Nodes are keyed by their slot. A link is two slots and perhaps a weight. */
export function numberedGraph(
  count: number,
  links: number[][],
  fields: (slot: number) => Partial<NodeInput> = () => ({}),
) {
  return buildGraph(
    Array.from({ length: count }, (_, slot) => ({ metadata_id: String(slot), ...fields(slot) })),
    links.map(([source, target, weight]) => ({ source: String(source), target: String(target), weight })),
  );
}

/** The links of a ring of groups of 20 nodes. Slots 0 to 19 are the first group. */
export function ringOfGroups(groups: number) {
  const links: number[][] = [];
  for (let slot = 0; slot < groups * 20; slot++) {
    const first = slot - (slot % 20);
    for (const hop of [1, 3, 8]) links.push([slot, first + ((slot + hop) % 20)]);
    if (slot === first) links.push([slot, (slot + 30) % (groups * 20)]);
  }
  return links;
}

export function applyPatch(graph: Graph, patch: GraphPatch) {
  return finish(graph.apply(changeOf(graph, patch)));
}

/** The longest side of the box around the first `count` nodes. */
export function widthOf(positions: Float32Array, count: number) {
  const sides = [0, 1, 2].map((axis) => {
    const values = positions.filter((_, at) => at % 3 === axis && at < count * 3).sort();
    return values[values.length - 1] - values[0];
  });
  return Math.max(...sides);
}

const ROOM_TO_GROW = 2000;

/** Drives a layout as the broadcast loop does, but as fast as the worker goes. */
export class LayoutRun {
  readonly crashes: Error[] = [];
  readonly layout: Layout;
  readonly positions: Float32Array;
  readonly held: Uint8Array;

  constructor(
    public graph: Graph,
    start: 'hot' | 'cold' = 'hot',
    private readonly dimensions: Dimensions = 3,
  ) {
    this.layout = new Layout((error) => this.crashes.push(error), { dimensions });
    this.held = new Uint8Array(graph.nodes.slotCount + ROOM_TO_GROW);
    this.positions = new Float32Array(this.held.length * 3);
    finish(seedPositions(graph, this.positions, dimensions));
    this.layout.load(graph, start);
  }

  get width() {
    return widthOf(this.positions, this.graph.nodes.slotCount);
  }

  at(slot: number) {
    return [...this.positions.subarray(slot * 3, slot * 3 + 3)];
  }

  tick() {
    return this.layout.advance(this.positions, this.held);
  }

  /** Waits for the next step that moves a node. False if the layout came to rest instead. */
  async step() {
    while (!this.layout.resting) {
      if (this.tick()) return true;
      await pause(1);
    }
    return false;
  }

  /** Returns the number of steps that it took. */
  async settle(afterStep?: () => void) {
    let steps = 0;
    for (; await this.step(); steps++) afterStep?.();
    return steps;
  }

  patch(patch: GraphPatch) {
    const { graph, effect } = applyPatch(this.graph, patch);
    this.graph = graph;
    finish(placeBesideNeighbours(graph, this.positions, effect.added, this.dimensions));
    this.layout.follow(graph, effect);
    return effect;
  }

  /** Goes on over a compacted copy of the graph. */
  compact() {
    const graph = finish(compact(this.graph));
    const oldSlots = graph.nodes.key.map((_, slot) => this.graph.nodes.slotOfId(graph.nodes.id[slot]));
    const [positions, held] = [this.positions.slice(), this.held.slice()];
    this.held.fill(0);
    oldSlots.forEach((old, slot) => {
      if (old === NO_SLOT) return;
      this.positions.set(positions.subarray(old * 3, old * 3 + 3), slot * 3);
      this.held[slot] = held[old];
    });
    this.layout.replace((this.graph = graph), oldSlots);
  }
}
