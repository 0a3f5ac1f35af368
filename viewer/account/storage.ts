import { orUndefined } from '../../runtime/or-undefined.js';

/** A browser may forbid storage. Signing in then lasts until the page closes. */
type Area = 'localStorage' | 'sessionStorage';

/** Several servers can share one origin, each under its own prefix. */
export function itemOfThisServer(name: string): string {
  return `sievecast.v1.${name}:${new URL('.', location.href).pathname}`;
}

export function stored(area: Area, item: string): string | undefined {
  return orUndefined(() => window[area].getItem(item)) ?? undefined;
}

export function store(area: Area, item: string, value: string | undefined): void {
  orUndefined(() => (value === undefined ? window[area].removeItem(item) : window[area].setItem(item, value)));
}

/** Undefined unless it is an object with a text in each of these fields. */
export function storedRecord<Shape>(area: Area, item: string, fields: (keyof Shape)[]): Shape | undefined {
  const record = orUndefined(() => JSON.parse(stored(area, item) ?? ''));
  return record && fields.every((field) => typeof record[field] === 'string') ? record : undefined;
}
