import type { Topology } from './topology.js';

/** The connected parts, ignoring direction. 0 is the largest, and ties go to the part with the lowest slot. */
export function components(topology: Topology): Float64Array {
  return numberBySize(topology.alive, connectedParts(topology));
}

/** For each slot, the lowest slot that it is connected to. With `groups`, only edges within a group connect. */
export function connectedParts({ alive, source, target }: Topology, groups?: Int32Array): Int32Array {
  const parent = new Int32Array(alive.length);
  for (let slot = 0; slot < parent.length; slot++) parent[slot] = slot;
  for (let edge = 0; edge < source.length; edge++) {
    if (groups && groups[source[edge]] !== groups[target[edge]]) continue;
    const one = rootOf(parent, source[edge]);
    const other = rootOf(parent, target[edge]);
    parent[Math.max(one, other)] = Math.min(one, other);
  }
  for (let slot = 0; slot < parent.length; slot++) parent[slot] = parent[parent[slot]];
  return parent;
}

function rootOf(parent: Int32Array, slot: number): number {
  while (parent[slot] !== slot) slot = parent[slot] = parent[parent[slot]];
  return slot;
}

/** Numbers the parts that `connectedParts` gave, from the largest down. */
export function numberBySize(alive: Uint8Array, parts: Int32Array): Float64Array {
  const size = new Int32Array(parts.length);
  const roots: number[] = [];
  for (let slot = 0; slot < parts.length; slot++) if (alive[slot] === 1 && size[parts[slot]]++ === 0) roots.push(slot);
  roots.sort((one, other) => size[other] - size[one] || one - other);
  const numbers = new Float64Array(parts.length).fill(NaN);
  roots.forEach((root, number) => (numbers[root] = number));
  for (let slot = 0; slot < parts.length; slot++) numbers[slot] = numbers[parts[slot]];
  return numbers;
}
