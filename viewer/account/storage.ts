/** A browser may forbid storage. Signing in then lasts until the page closes. */
type Area = 'localStorage' | 'sessionStorage';

/** Several servers can share one origin, each under its own prefix. */
export function itemOfThisServer(name: string): string {
  return `sievecast.v1.${name}:${new URL('.', location.href).pathname}`;
}

export function stored(area: Area, item: string): string | undefined {
  try {
    return window[area].getItem(item) ?? undefined;
  } catch {
    return undefined;
  }
}

export function store(area: Area, item: string, value: string | undefined): void {
  try {
    if (value === undefined) window[area].removeItem(item);
    else window[area].setItem(item, value);
  } catch {
    // See above.
  }
}

/** Undefined unless it is an object with a text in each of these fields. */
export function storedRecord<Shape>(area: Area, item: string, fields: (keyof Shape)[]): Shape | undefined {
  try {
    const record = JSON.parse(stored(area, item) ?? '');
    return fields.every((field) => typeof record[field] === 'string') ? record : undefined;
  } catch {
    return undefined;
  }
}
