/** Parses JSON that a person wrote. Every error has a line and a column. */

/** Finds a duplicate key in valid JSON. JSON.parse would silently keep the last value. */
function findDuplicateKey(json: string): RegExpExecArray | undefined {
  const open: Set<string>[] = [];
  for (const match of json.matchAll(/("(?:[^"\\]|\\.)*")(\s*:)?|[{}]/g)) {
    if (match[0] === '{') open.push(new Set());
    else if (match[0] === '}') open.pop();
    else if (match[2] && open.at(-1)!.size === open.at(-1)!.add(JSON.parse(match[1]) as string).size) return match;
  }
  return undefined;
}

function lineAndColumn(text: string, position: number): string {
  const lines = text.slice(0, position).split('\n');
  return `line ${lines.length}, column ${lines.at(-1)!.length + 1}`;
}

/** Node gives no position for some syntax errors, so this searches for the shortest prefix that fails. */
function syntaxErrorOffset(text: string): number {
  function isFaulty(length: number): boolean {
    try {
      JSON.parse(text.slice(0, length));
      return false;
    } catch (error) {
      const { message } = error as Error;
      return !/end of JSON/.test(message) && Number(/at position (\d+)/.exec(message)?.[1] ?? 0) < length;
    }
  }
  let low = 0;
  for (let high = text.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (isFaulty(middle + 1)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Throws a `SyntaxError`, also for a key that an object has twice. */
export function parseStrictJson(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (cause) {
    throw new SyntaxError(`not valid JSON at ${lineAndColumn(text, syntaxErrorOffset(text))}`, { cause });
  }
  const repeat = findDuplicateKey(text);
  if (repeat) throw new SyntaxError(`the key ${repeat[1]} is given twice, at ${lineAndColumn(text, repeat.index)}`);
  return value;
}
