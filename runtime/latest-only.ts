/** Wraps `send` so that only one call runs at a time. Calls made meanwhile become one call, with the last value. */
export function latestOnly<Value, Result>(send: (value: Value) => Promise<Result>): (value: Value) => Promise<Result> {
  let running: Promise<unknown> | undefined;
  let waiting: Promise<Result> | undefined;
  let latest: Value;

  function start(): Promise<Result> {
    const result = send(latest);
    const end = (): void => void (running = waiting && running);
    waiting = undefined;
    running = result.then(end, end);
    return result;
  }

  return (value) => {
    latest = value;
    return running ? (waiting ??= running.then(start)) : start();
  };
}
