import type { startEngine } from '../support/engine.js';
import type { Peer } from '../support/peer.js';

type Started = Awaited<ReturnType<typeof startEngine>>;

/** Every node on a small circle of its own. */
export const circling = ({ nodes }: Started, time: number) =>
  nodes.map(({ id, x, y, z }) => [id, x + 20 * Math.sin(time / 5 + id), y + 20 * Math.cos(time / 5 + id), z]);

export function worstError({ engine }: Started, peer: Peer) {
  const { graph, positions } = engine.live;
  const errors = [...peer.positions].flatMap(([id, held]) =>
    held.map((value, axis) => Math.abs(value - positions[graph.nodes.slotOfId(id) * 3 + axis])),
  );
  return Math.max(0, ...errors);
}
