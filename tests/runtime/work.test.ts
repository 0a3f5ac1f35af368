import { finish, SharedWork } from '../../runtime/work.js';

/** Work that pauses three times, and then ends as told. */
function shared<Result>(end: () => Result) {
  const steps: number[] = [];
  function* work() {
    for (let step = 0; step < 3; step++) yield void steps.push(step);
    return end();
  }
  return { steps, work: new SharedWork(work()) };
}

test('shared work starts when it is first asked for, and its callers take its steps in turn', () => {
  const { steps, work } = shared(() => ({}));
  const [one, other] = [work.result(), work.result()];
  expect(steps).toEqual([]);
  for (const caller of [one, other, one]) expect(caller.next().done).toBe(false);
  expect(finish(other)).toBe(finish(one));
  expect(steps).toEqual([0, 1, 2]);
});

test('shared work goes on from where a caller left it', () => {
  const { steps, work } = shared(() => 'done');
  const leaving = work.result();
  leaving.next();
  leaving.return('left');
  expect([finish(work.result()), steps]).toEqual(['done', [0, 1, 2]]);
});

test('once shared work has ended, a caller gets its result with no pause, even an undefined one', () => {
  const end = jest.fn();
  const { work } = shared(end);
  finish(work.result());
  expect(work.result().next()).toEqual({ done: true, value: undefined });
  expect(end).toHaveBeenCalledTimes(1);
});

test('a failure of shared work reaches every caller, waiting or later', () => {
  const { work } = shared(() => {
    throw new Error('failed');
  });
  const waiting = work.result();
  waiting.next();
  for (const caller of [work.result(), waiting, work.result()]) expect(() => finish(caller)).toThrow('failed');
});
