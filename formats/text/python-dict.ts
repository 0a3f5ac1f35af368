import type { Metadata } from '../../graph/records.js';
import { orUndefined } from '../../runtime/or-undefined.js';
import { parseJson } from '../json/json-scanner.js';
import { isObject } from '../mapping/values.js';
import { ItemError, shown } from '../remarks.js';

const TOKEN = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|np\.\w+\(([^()]*)\)|,?\)|\(|\b(?:True|False|None|nan|inf)\b/g;
const IN_JSON: Record<string, string> = {
  True: 'true',
  False: 'false',
  None: 'null',
  nan: 'NaN',
  inf: 'Infinity',
  '(': '[',
  ')': ']',
  ',)': ']',
};
const ESCAPED: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

function unescaped(text: string): string {
  return text.replace(/\\(x[\da-f]{2}|u[\da-f]{4}|U000[\da-f]{5}|.)/g, (_, code: string) =>
    code.length === 1 ? (ESCAPED[code] ?? code) : String.fromCodePoint(parseInt(code.slice(1), 16)),
  );
}

function asJson(python: string): string {
  return python.replace(TOKEN, (token, inNumpy?: string) => {
    if (inNumpy !== undefined) return asJson(inNumpy);
    return IN_JSON[token] ?? JSON.stringify(unescaped(token.slice(1, -1)));
  });
}

/** A value as Python prints it, or undefined. */
export function parsePython(text: string): unknown {
  return (text.match(/[[{(]/g)?.length ?? 0) <= 1000 ? orUndefined(() => parseJson(asJson(text))) : undefined;
}

/** The attributes that networkx writes behind an edge: `{'weight': 3, 'seen': True}`. */
export function parsePythonDict(text: string): Metadata {
  const value = parsePython(text);
  if (isObject(value)) return value;
  throw new ItemError(`${shown(text)} is no dictionary of plain values`);
}
