import { buildGraph } from '../../graph/builder.js';
import { compact } from '../../graph/edit/compaction.js';
import type { GraphPatch } from '../../graph/edit/edit.js';
import { ID_LIMIT } from '../../graph/records.js';
import { Pins } from '../../live/pins.js';
import { PositionStore } from '../../live/position-store.js';
import { readPublishedRecords, RECORD_WORDS } from '../../protocol/published-records.js';
import { finish } from '../../runtime/work.js';
import { changeOf } from '../support/edits.js';
import { seededRandom } from '../support/random.js';

/** Rows of id, x, y, z and perhaps a velocity. */
function message(rows: number[][]) {
  const floats = new Float32Array(rows.length * RECORD_WORDS);
  rows.forEach(([id, ...values], at) => {
    new Uint32Array(floats.buffer)[at * RECORD_WORDS] = id;
    floats.set(values, at * RECORD_WORDS + 1);
  });
  return floats.buffer;
}

/** The nodes lie in a box of side 1000, with two of them on its corners. */
function storeOf(ids: number[]) {
  const random = seededRandom(ids.length);
  const nodes = ids.map((id, at) => {
    const [x, y, z] = [0, 1, 2].map(() => (at < 2 ? at : random()) * 1000);
    return { id, metadata_id: `n${id}`, x, y, z };
  });
  const store = new PositionStore(buildGraph(nodes), 'none', 20, () => {});
  const pins = new Pins(store);
  const publisher = pins.newPublisher();
  const publish = (rows: number[][], by = publisher) => pins.publish(by, readPublishedRecords(message(rows)));
  const stateOf = (id: number) => {
    const at = store.graph.nodes.slotOfId(id) * 3;
    return [...store.positions.subarray(at, at + 3), ...store.velocities.subarray(at, at + 3)];
  };
  const patch = (patch: GraphPatch) => {
    const { graph, effect } = finish(store.graph.apply(changeOf(store.graph, patch)));
    finish(store.prepare(graph, effect))();
  };
  return { store, pins, publisher, publish, stateOf, patch };
}

const range = (count: number, stride = 1) => Array.from({ length: count }, (_, at) => at * stride);

describe('published records', () => {
  test('reach their nodes in any order, whatever the gaps, and the latest of two wins', () => {
    const ids = [...range(2500, 7), ID_LIMIT - 1];
    const { publish, stateOf } = storeOf(ids);
    const rowOf = (id: number) => [id, id % 1000, 1, 2, 3, 4, id % 999];
    const unknown = [1, 31, 17_501, ID_LIMIT - 2, ID_LIMIT, 2 ** 32 - 1];
    const scrambled = ids.map((_, at) => ids[(at * 1009) % ids.length]);
    expect(publish([[7, 9, 9, 9], ...[...scrambled, ...unknown].map(rowOf)])).toEqual(unknown);
    expect(ids.map(stateOf)).toEqual(ids.map((id) => rowOf(id).slice(1)));
  });

  test.each([NaN, Infinity, -Infinity])('move nothing if the last number of a long message is %d', (value) => {
    const { publish, stateOf } = storeOf(range(3));
    const rows = [...range(2100).map(() => [0, 5, 5, 5]), [2, 5, 5, 5, 5, 5, value]];
    expect(() => publish(rows)).toThrow('vz of node 2 is not finite');
    expect(stateOf(0)).toEqual([0, 0, 0, 0, 0, 0]);
  });

  test('mark only the nodes that they move', () => {
    const { store, publish } = storeOf(range(3));
    store.tick = 9;
    publish([[0, 0, 0, 0, 1, 1, 1]]);
    expect(store.lastMovedAt).toBe(0);
    publish([[1, 1000, 1000, 999]]);
    expect([store.lastMovedAt, ...store.movedAt.subarray(0, 3)]).toEqual([9, 0, 9, 0]);
  });

  test('yield to a drag while it lasts, and a node stays pinned until its last publisher has gone', () => {
    const { store, pins, publisher, publish, stateOf } = storeOf(range(3));
    publish([[1, 1, 1, 1]]);
    pins.drag('a client', 1, { x: 2, y: 2, z: 2 });
    for (const x of [3, 4]) publish([[1, x, x, x]]);
    expect(stateOf(1)[0]).toBe(2);
    pins.release('a client');
    publish([[1, 5, 5, 5]]);
    expect(stateOf(1)[0]).toBe(5);
    const second = pins.newPublisher();
    publish([[1, 6, 6, 6]], second);
    pins.dropPublisher(publisher);
    expect(store.columns.pinFlags[1]).not.toBe(0);
    pins.drag('a client', 1);
    pins.dropPublisher(second);
    pins.release('a client');
    expect(store.columns.pinFlags[1]).toBe(0);
  });

  test('follow nodes that come and go, through growth and a compaction', () => {
    const { store, pins, publisher, publish, stateOf, patch } = storeOf(range(10, 3));
    publish([3, 6].map((id) => [id, id, 1, 2, 3, 4, 5]));
    patch({ remove_nodes: ['n3'], upsert_nodes: range(200).map((at) => ({ metadata_id: `new ${at}` })) });
    expect(publish([3, 28, 227, 228].map((id) => [id, id, 0, 0]))).toEqual([3, 228]);
    finish(store.prepareCopy(finish(compact(store.graph))))();
    expect(publish([3, 100].map((id) => [id, id, 0, 0]))).toEqual([3]);
    expect([6, 28, 100, 227].map((id) => stateOf(id)[0])).toEqual([6, 28, 100, 227]);
    expect(stateOf(6)).toEqual([6, 1, 2, 3, 4, 5]);
    pins.dropPublisher(publisher);
    expect(stateOf(6)).toEqual([6, 1, 2, 0, 0, 0]);
  });
});

describe("the graph's box", () => {
  test.each([
    [3, 1],
    [100, 10],
    [5000, 50],
  ])('of %d nodes leaves out %d far outliers', (count, outliers) => {
    const { store, publish } = storeOf(range(count));
    expect(store.longestSide()).toBe(1000);
    publish(range(outliers).map((at) => [count - 1 - at, 500, (at % 2 ? -1e9 : 1e9) / (at + 1), 500]));
    expect(store.longestSide()).toBe(1000);
  });

  test('takes in a far part of the graph that is more than a few nodes, and no removed node', () => {
    const { store, publish, patch } = storeOf(range(100));
    publish(range(30).map((at) => [99 - at, 1e6, 0, 0]));
    expect(store.longestSide()).toBe(1e6);
    publish(range(30).map((at) => [99 - at, 2000, 0, 0]));
    patch({ remove_nodes: range(30).map((at) => `n${99 - at}`) });
    expect(store.longestSide()).toBe(1000);
  });
});
