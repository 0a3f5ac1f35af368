import { LayoutKernel } from '../../layout/kernel.js';
import { seededRandom } from '../support/random.js';

const NODES = 3000;
/** No two cells count as far apart, so every pair of nodes is summed. */
const EXACT = 0;

/** One move of the last `loose` nodes of a lumpy cloud. The others are frozen, and the first `thawed` then taken out. */
function movesOf(theta: number, loose: number, thawed = 0, frozenFrom = 0) {
  const random = seededRandom(1);
  const kernel = new LayoutKernel(NODES, 0);
  for (let node = 0; node < NODES; node++) {
    const lump = (axis: number) => (((node % 7) * (axis + 2)) % 5) - 2 + random();
    kernel.points.set([lump(0), lump(1), lump(2), (0.5 + random()) / NODES], node * 4);
    if (node >= frozenFrom) kernel.order[node - frozenFrom] = node;
  }
  kernel.mobility.fill(1);
  kernel.wasm.freeze(NODES - frozenFrom - loose);
  for (let node = 0; node < thawed; node++) kernel.wasm.thaw(node);
  kernel.setForces(NODES, 0, 3, 1, theta);
  kernel.wasm.repel(NODES - frozenFrom);
  kernel.wasm.move(NODES - frozenFrom, 0, 1, 1e6, 1);
  return kernel.moves.slice((NODES - loose) * 4);
}

function relativeError(moves: Float32Array, exact: Float32Array) {
  const squares = (values: Float32Array) => values.reduce((sum, value) => sum + value * value, 0);
  return Math.sqrt(squares(moves.map((move, at) => move - exact[at])) / squares(exact));
}

test('the tree sums repulsion closely, and more so at a smaller opening angle', () => {
  const exact = movesOf(EXACT, NODES);
  expect(relativeError(movesOf(0.7, NODES), exact)).toBeLessThan(0.1);
  expect(relativeError(movesOf(0.3, NODES), exact)).toBeLessThan(0.01);
});

test('frozen nodes push as loose ones do', () => {
  expect(relativeError(movesOf(0.3, 50), movesOf(EXACT, NODES).slice(-50 * 4))).toBeLessThan(0.01);
});

test('a node taken out of the frozen ones pushes no more', () => {
  const without = movesOf(EXACT, 50, 0, 400);
  expect(relativeError(movesOf(0.3, 50, 400), without)).toBeLessThan(0.02);
  expect(relativeError(movesOf(0.3, 50), without)).toBeGreaterThan(0.1);
});
