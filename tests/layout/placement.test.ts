import type { Graph } from '../../graph/graph.js';
import { placeBesideNeighbours, seedPositions } from '../../layout/placement.js';
import { finish } from '../../runtime/work.js';
import { distance } from '../support/layout-quality.js';
import { applyPatch, numberedGraph, widthOf } from '../support/layout-run.js';

function seeded(graph: Graph) {
  const positions = new Float32Array((graph.nodes.slotCount + 10) * 3);
  finish(seedPositions(graph, positions));
  return positions;
}

test('a node keeps its own position, with z at 0 if it has none, and within the range of a 32-bit float', () => {
  const own = [
    { x: 1, y: 2, z: 3 },
    { x: -4, y: 5 },
    { x: 1e300, y: -1e300 },
  ];
  const positions = seeded(numberedGraph(3, [], (slot) => own[slot]));
  const most = Math.fround(3.4028234e38);
  expect([...positions.subarray(0, 9)]).toEqual([1, 2, 3, -4, 5, 0, most, -most, 0]);
});

test('nodes with no position start apart, in the same places every time', () => {
  const positions = seeded(numberedGraph(1000, []));
  expect(positions).toEqual(seeded(numberedGraph(1000, [])));
  expect(new Set(positions.subarray(0, 3000)).size).toBeGreaterThan(2990);
  expect(widthOf(positions, 1000)).toBeGreaterThan(200);
});

test('a long chain that hangs on one placed node is placed link by link', () => {
  const links = Array.from({ length: 19_999 }, (_, at) => [at, at + 1]);
  const positions = seeded(numberedGraph(20_000, links, (slot) => (slot === 19_999 ? { x: 5000, y: 0 } : {})));
  expect(links.every(([a, b]) => distance(positions, a, b) > 0 && distance(positions, a, b) < 50)).toBe(true);
});

describe.each([
  [0.001, 0],
  [100_000, 5e6],
])('in a flat drawing %d wide at %d', (side, offset) => {
  function afterAdding(keys: string[], links: string[][]) {
    const before = numberedGraph(100, [], (slot) => ({
      x: offset + (side * (slot % 10)) / 9,
      y: offset + (side * Math.floor(slot / 10)) / 9,
    }));
    const positions = seeded(before);
    const old = positions.slice(0, 300);
    const { graph, effect } = applyPatch(before, {
      upsert_nodes: keys.map((metadata_id) => ({ metadata_id })),
      upsert_edges: links.map(([source, target]) => ({ source, target })),
    });
    finish(placeBesideNeighbours(graph, positions, effect.added));
    expect(positions.slice(0, 300)).toEqual(old);
    expect(effect.added.map((slot) => positions[slot * 3 + 2])).toEqual(keys.map(() => 0));
    const slotOf = (key: string) => graph.nodes.slotOfKey(key);
    return (a: string, b: string) => distance(positions, slotOf(a), slotOf(b)) / side;
  }

  test('a chain of new nodes starts beside its neighbour, in whatever order it comes', () => {
    const links = [
      ['c', 'b'],
      ['b', 'a'],
      ['99', 'a'],
    ];
    const apart = afterAdding(['c', 'b', 'a'], links);
    for (const [a, b] of links) {
      expect(apart(a, b)).toBeGreaterThan(0.005);
      expect(apart(a, b)).toBeLessThan(0.1);
    }
  });

  test('a loner and a loose pair start among the rest', () => {
    const apart = afterAdding(
      ['loner', 'a', 'b'],
      [
        ['a', 'b'],
        ['loner', 'loner'],
      ],
    );
    expect(apart('loner', '55')).toBeLessThan(0.8);
    expect(apart('a', '55')).toBeLessThan(0.8);
    expect(apart('a', 'b')).toBeLessThan(0.1);
  });
});
