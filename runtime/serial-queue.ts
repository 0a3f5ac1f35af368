/** Runs tasks one at a time, in the order given. */
export class SerialQueue {
  /** The tasks that wait or run. */
  length = 0;
  private last: Promise<unknown> = Promise.resolve();

  run<Result>(task: () => Result | Promise<Result>): Promise<Result> {
    const result = this.last.then(task);
    const leave = (): void => void this.length--;
    this.length++;
    this.last = result.then(leave, leave);
    return result;
  }
}
