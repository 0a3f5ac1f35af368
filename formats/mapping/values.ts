import { setKey, type Metadata } from '../../graph/records.js';

/** The name by which a source's edges refer to a node. */
export type End = string | number;

export function isObject(value: unknown): value is Metadata {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Adds an attribute without overwriting: a second value under the same name is stored as `name_2`. */
export function keep(metadata: Metadata, name: string, value: unknown): void {
  let free = name;
  for (let copy = 2; Object.hasOwn(metadata, free); copy++) {
    if (metadata[free] === value) return;
    free = `${name}_${copy}`;
  }
  setKey(metadata, free, value);
}

/** Copies a string. V8 makes a slice of 13 or more characters a view, which keeps the file's whole chunk alive. */
export function detached(text: string): string {
  return text.length < 13 ? text : ` ${text}`.slice(1);
}

/** The value of up to eight digits with no leading zero, or -1. It runs for every edge end, so it avoids a regex. */
export function smallInteger(text: string): number {
  const { length } = text;
  if (length === 0 || length > 8 || (length > 1 && text.charCodeAt(0) === 48)) return -1;
  let value = 0;
  for (let at = 0; at < length; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return -1;
    value = value * 10 + digit;
  }
  return value;
}

export function countLines(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at !== -1; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** APOC writes a node's labels as `:Person:Actor`. */
export function apocLabels(text: string): string[] {
  return text.split(':').filter((label) => label !== '');
}

/** The key of `metadata` that marks a position from a drawing program, in which y grows downward. */
export const Y_DOWN = 'y_down';
