export class Emitter<Events extends { [Name in keyof Events]: unknown[] }> {
  readonly #listeners: { [Name in keyof Events]?: ((...args: Events[Name]) => void)[] } = {};

  on<Name extends keyof Events>(name: Name, listener: (...args: Events[Name]) => void): () => void {
    // Lists are replaced, never changed, so a listener may add or remove listeners while an event fires.
    this.#listeners[name] = [...(this.#listeners[name] ?? []), listener];
    return () => {
      this.#listeners[name] = this.#listeners[name]?.filter((other) => other !== listener);
    };
  }

  protected emit<Name extends keyof Events>(name: Name, ...args: Events[Name]): void {
    for (const listener of this.#listeners[name] ?? []) {
      try {
        listener(...args);
      } catch (error) {
        // As with an EventTarget, the error is reported as uncaught, and the remaining listeners still run.
        queueMicrotask(() => {
          throw error;
        });
      }
    }
  }
}
