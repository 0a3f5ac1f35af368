/** The result of `compute`, or undefined if it throws. For input that is allowed to be malformed. */
export function orUndefined<Result>(compute: () => Result): Result | undefined {
  try {
    return compute();
  } catch {
    return undefined;
  }
}
