import { median, meets, quantile, ratio, spread } from '../../bench/findings.js';
import { faultOf, Waves, toleranceOf } from '../../bench/load/motion.js';
import { UsualGraph } from '../../bench/load/usual-graph.js';
import { pooled } from '../../bench/release.js';
import { markdownOf } from '../../bench/table.js';

describe('the usual case', () => {
  test('150 filters each leave a tenth of the graph, and no two views are alike', () => {
    const views = new UsualGraph(2000).tenths(150).map(({ ids }) => new Set(ids));
    expect(views.map((view) => view.size)).toEqual(Array(150).fill(200));
    const overlaps = views.flatMap((view, at) =>
      views.slice(0, at).map((other) => [...view].filter((id) => other.has(id)).length / view.size),
    );
    expect(spread(overlaps).max).toBeLessThan(0.5);
  });

  test('every node moves at every step, by under 1% of the box', () => {
    const motion = new Waves(2000);
    const moves = [0, 1, 77, 5000].flatMap((step) => {
      const before = motion.at(step).positions.slice();
      const moved = motion.at(step + 1).positions.map((value, at) => value - before[at]);
      const side = toleranceOf(motion.at(step)) * 30_000;
      return Array.from({ length: 2000 }, (_, node) => Math.hypot(...moved.subarray(node * 3, node * 3 + 3)) / side);
    });
    expect(spread(moves).min).toBeGreaterThan(0);
    expect(spread(moves).max).toBeLessThan(0.01);
  });
});

describe("the check of a client's view", () => {
  const motion = new Waves(100);
  const wanted = Uint32Array.of(3, 40);
  const heldAt = (step, ids = wanted) => {
    const { positions } = motion.at(step);
    return { ids, positions: Float32Array.from([...ids].flatMap((id) => [...positions.subarray(id * 3, id * 3 + 3)])) };
  };
  const check = (held) => faultOf(held, wanted, motion.at(10), toleranceOf(motion.at(10)));

  test('passes the right nodes in the right places', () => {
    expect(check(heldAt(10))).toBeUndefined();
  });

  test('finds a missing node, a wrong node, a position one step old and one that is no number', () => {
    expect(check(heldAt(10, Uint32Array.of(3)))).toBe('it holds 1 nodes, not 2');
    expect(check(heldAt(10, Uint32Array.of(3, 41)))).toBe('it holds node 41 in place of 40');
    expect(check(heldAt(9))).toMatch(/of node 3 is/);
    expect(check({ ids: wanted, positions: heldAt(10).positions.fill(NaN, 5) })).toMatch(/^z of node 40 is NaN/);
  });
});

describe('the table', () => {
  const finding = (samples, more = {}) => ({ name: 'cost', unit: 'ms', samples, ...more });

  test('medians and quantiles order samples as numbers', () => {
    expect(median([100, 9, 20])).toBe(20);
    expect(median([100, 9, 20, 10])).toBe(15);
    expect(quantile([100, 9, 20], 1)).toBe(100);
  });

  test('a figure on the line meets "at most" and "at least", but not "under"', () => {
    expect([{ atMost: 3 }, { atLeast: 3 }, { under: 3 }].map((target) => meets(3, target))).toEqual([
      true,
      true,
      false,
    ]);
  });

  test('beside the last release, it pools the turns, and calls a figure higher or lower only beyond both spreads', () => {
    const turn = (...samples: number[][]) => ({
      name: 'case',
      findings: samples.map((some, at) => finding(some, at === 0 ? { overRelease: { atMost: 0.5 } } : {})),
    });
    const ours = pooled([turn([1], [4], [8], [8], [1]), turn([3], [6], [10], [10], [1])]);
    const results = [{ ...ours, release: turn([7, 9], [5, 15], [2, 4], [3]) }];
    expect(markdownOf(results, { runs: 1, quick: false }).split('\n').slice(3)).toEqual([
      '| cost | 2 ms | 1 to 3 (2) |  |  | 8 ms | 7 to 9 (2) | 0.25× | LOWER; ≤ 0.5× met |',
      '| cost | 5 ms | 4 to 6 (2) |  |  | 10 ms | 5 to 15 (2) | 0.5× | level |',
      '| cost | 9 ms | 8 to 10 (2) |  |  | 3 ms | 2 to 4 (2) | 3× | HIGHER |',
      '| cost | 9 ms | 8 to 10 (2) |  |  | 3 ms | (1) | 3× | one run |',
      '| cost | 1 ms | 1 to 1 (2) |  |  |  |  |  |  |',
    ]);
  });

  test('it names what was met, missed, not run and failed', () => {
    const target = { atLeast: 5 };
    const findings = [
      ratio('fast', finding([10, 24, 30]), finding([2, 4, 3]), target),
      ratio('slow', finding([8]), finding([2]), target),
      ratio('absent', finding([], { notRun: 'cargo is not installed' }), finding([2]), target),
    ];
    const results = [
      { name: 'sound', findings },
      { name: 'broken', findings: [], failure: 'a view is wrong' },
    ];
    expect(markdownOf(results, { runs: 3, quick: false }).split('\n').slice(3)).toEqual([
      '| fast | 6× | 5 to 10 (3) | ≥ 5× | met |',
      '| slow | 4× | (1) | ≥ 5× | MISSED |',
      '| absent [1] |  |  | ≥ 5× | not run |',
      '| broken [2] |  |  |  | FAILED |',
      '',
      '1. cargo is not installed',
      '2. a view is wrong',
    ]);
  });
});
