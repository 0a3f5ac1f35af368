type Column = Uint8Array | Uint16Array | Int32Array | Uint32Array | Float32Array | Float64Array;

/** Marks "no such node or edge" wherever a slot is expected. */
export const NO_SLOT = -1;

/** A copy of a column with another length: longer, or cut short. */
export function grown<T extends Column>(column: T, length: number): T {
  const longer = new (column.constructor as new (length: number) => T)(length);
  longer.set(column.length > length ? column.subarray(0, length) : column);
  return longer;
}

export function nextCapacity(capacity: number): number {
  return Math.max(64, Math.ceil(capacity * 1.5));
}

/** Gives each distinct name a small code. Code 0 is "none". */
export class Dictionary {
  readonly names: (string | undefined)[] = [undefined];
  /** The length of all names together. */
  characters = 0;
  private readonly codes = new Map<string, number>();

  find(name: string | undefined): number | undefined {
    return name === undefined ? 0 : this.codes.get(name);
  }

  intern(name: string | undefined): number {
    if (name === undefined) return 0;
    let code = this.codes.get(name);
    if (code === undefined) {
      this.codes.set(name, (code = this.names.push(name) - 1));
      this.characters += name.length;
    }
    return code;
  }
}

/** The first index in `sorted` whose value is not below `value`. */
export function lowerBound(sorted: Uint32Array, value: number, end: number = sorted.length): number {
  let low = 0;
  while (low < end) {
    const middle = (low + end) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else end = middle;
  }
  return low;
}

export function sortedHas(sorted: Uint32Array, value: number): boolean {
  return sorted[lowerBound(sorted, value)] === value;
}
