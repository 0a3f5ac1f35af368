/** Wraps `send` so that only one call runs at a time. Calls made meanwhile become one call, with the last value. */
export function latestOnly<Value, Result>(send: (value: Value) => Promise<Result>): (value: Value) => Promise<Result> {
  let underWay: Promise<unknown> | undefined;
  let waiting: Promise<Result> | undefined;
  let latest: Value;

  function start(): Promise<Result> {
    const result = send(latest);
    const end = (): void => void (underWay = waiting && underWay);
    waiting = undefined;
    underWay = result.then(end, end);
    return result;
  }

  return (value) => {
    latest = value;
    return underWay ? (waiting ??= underWay.then(start)) : start();
  };
}
