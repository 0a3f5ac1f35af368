import { setImmediate as nextTurn } from 'node:timers/promises';
import { Scheduler } from '../../runtime/scheduler.js';

/** A scheduler whose clock moves only when the test, or a job's step, moves it. */
function onTestClock() {
  const clock = { ms: 0 };
  const scheduler = new Scheduler(() => clock.ms);
  const starts: number[] = [];
  function* job(steps: number, stepMs: number) {
    for (let step = 0; step < steps; step++) {
      starts.push(clock.ms);
      clock.ms += stepMs;
      yield;
    }
  }
  return { clock, scheduler, starts, job };
}

test('work whose steps overrun their slice stops short of a deadline, and goes on after it', async () => {
  const { clock, scheduler, starts, job } = onTestClock();
  scheduler.keepFree(50);
  const done = scheduler.run(job(6, 12));
  for (let turn = 0; turn < 20; turn++) await nextTurn();
  expect(starts).toEqual([0, 12, 24, 36]);
  clock.ms = 50;
  await done;
  expect(starts.slice(4)).toEqual([50, 62]);
});

test('work in short steps loses no time before a deadline', async () => {
  const { scheduler, starts, job } = onTestClock();
  scheduler.keepFree(50);
  await scheduler.run(job(60, 1));
  expect(starts).toEqual([...Array(60).keys()]);
});

test('busy turns of the event loop follow each other, but for no longer than a slice', async () => {
  const { clock, scheduler, starts, job } = onTestClock();
  let isDone = false;
  void scheduler.run(job(3, 2)).then(() => (isDone = true));
  while (!isDone) await nextTurn().then(() => (clock.ms += 0.25));
  expect(starts).toEqual([0, 4, 8]);
});

describe('the write lane', () => {
  /** Each step of a job adds its name to `order`, and takes `stepMs`. */
  function recording(stepMs = 0) {
    const { clock, scheduler } = onTestClock();
    const order: string[] = [];
    function* job(name: string, steps: number) {
      for (let step = 0; step < steps; step++) {
        if (step > 0) yield;
        order.push(name);
        clock.ms += stepMs;
      }
      return name;
    }
    return { scheduler, order, job };
  }

  test.each([0, 5])(
    'takes its first step at once, and then every second one, however many reads wait, where a step takes %i ms',
    async (stepMs) => {
      const { scheduler, order, job } = recording(stepMs);
      const reads = [...'abcdef'].map((name) => scheduler.run(job(name, 2)));
      expect(await scheduler.runWrite(job('W', 4))).toBe('W');
      await Promise.all(reads);
      expect(order.join('')).toBe('WWaWbWcdefabcdef');
    },
  );

  test('leaves every second step to reads however many writes wait, and takes all steps when none do', async () => {
    const { scheduler, order, job } = recording();
    await Promise.all([scheduler.run(job('a', 2)), ...[...'XYZ'].map((name) => scheduler.runWrite(job(name, 2)))]);
    expect(order.join('')).toBe('XYZXaYaZ');
  });

  test('reports a failed write to its caller alone', async () => {
    const { scheduler, job } = recording();
    function* failing() {
      yield;
      throw new Error('failed');
    }
    const others = [scheduler.run(job('a', 3)), scheduler.runWrite(job('W', 3))];
    await expect(scheduler.runWrite(failing())).rejects.toThrow('failed');
    expect(await Promise.all(others)).toEqual(['a', 'W']);
  });
});
