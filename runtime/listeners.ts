/** The listeners of one event. They are called in the order in which they were added. */
export class Listeners<Args extends unknown[] = []> extends Set<(...args: Args) => void> {
  /** Returns a function that removes the listener. It is bound, so an owner can expose it as its `onSomething`. */
  readonly on = (listener: (...args: Args) => void): (() => void) => {
    this.add(listener);
    return () => void this.delete(listener);
  };

  emit(...args: Args): void {
    for (const listener of this) listener(...args);
  }
}
