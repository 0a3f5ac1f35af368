/** Settles as `promise` does, or resolves with undefined once the time is up. */
export function waitAtMost<Result>(milliseconds: number, promise: Promise<Result>): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), milliseconds);
    void promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
