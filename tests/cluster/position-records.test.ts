import { MoveTracker, updateRecords } from '../../cluster/position-records.js';
import { buildGraph } from '../../graph/builder.js';

const graphOf = (ids: number[]) =>
  buildGraph(
    ids.map((id) => ({ id, metadata_id: String(id) })),
    [],
  );

function rowsOf(records: Uint32Array) {
  const values = new Float32Array(records.slice().buffer);
  return Array.from({ length: records.length / 7 }, (_, at) => [
    records[at * 7],
    ...values.subarray(at * 7 + 1, at * 7 + 7),
  ]);
}

function start() {
  const placed = { graph: graphOf([2, 4, 6]), positions: new Float32Array(9).fill(1), velocities: new Float32Array(9) };
  return { placed, sent: new MoveTracker(placed) };
}

test('a tick holds exactly the nodes whose position or velocity differs from what was sent', () => {
  const { placed, sent } = start();
  expect(rowsOf(sent.takeMoved(false))).toEqual([]);
  placed.positions[0] = 1 + 2 ** -23;
  placed.velocities[8] = 5;
  expect(rowsOf(sent.takeMoved(false))).toEqual([
    [2, 1 + 2 ** -23, 1, 1, 0, 0, 0],
    [6, 1, 1, 1, 0, 0, 5],
  ]);
  expect(rowsOf(sent.takeMoved(false))).toEqual([]);
  expect(rowsOf(sent.takeMoved(true))).toHaveLength(3);
});

test('a node that returns to where it was before a change told of it is sent again', () => {
  const { placed, sent } = start();
  placed.positions[3] = 9;
  expect(rowsOf(sent.take([4]))).toEqual([[4, 9, 1, 1, 0, 0, 0]]);
  placed.positions[3] = 1;
  expect(rowsOf(sent.takeMoved(false))).toEqual([[4, 1, 1, 1, 0, 0, 0]]);
});

test('a compacted copy sends nothing again, and loses no move', () => {
  const { placed, sent } = start();
  Object.assign(placed, { graph: graphOf([4, 6]), positions: Float32Array.of(1, 1, 1, 7, 1, 1) });
  sent.followCopy();
  expect(rowsOf(sent.takeMoved(false))).toEqual([[6, 7, 1, 1, 0, 0, 0]]);
});

test('a change that waits takes the moves of a later tick', () => {
  const { placed, sent } = start();
  const waiting = sent.take([6, 4]);
  placed.positions[0] = placed.positions[6] = 8;
  updateRecords(waiting, sent.takeMoved(false));
  expect(rowsOf(waiting)).toEqual([
    [4, 1, 1, 1, 0, 0, 0],
    [6, 8, 1, 1, 0, 0, 0],
  ]);
});
