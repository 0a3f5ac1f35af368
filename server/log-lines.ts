/** Log lines for a person at a terminal. */

const COLOURS: Record<string, number> = { warn: 33, error: 31 };

/** Keeps a user's text from moving the cursor or starting a line. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

function fieldText([name, value]: [string, unknown]): string {
  return `${name}=${typeof value === 'string' && /^\S+$/.test(value) ? value : JSON.stringify(value)}`;
}

/** One of pino's JSON lines as `14:03:27 warn a reload failed: the reason name=value`. */
export function readableLine(json: string, hasColours: boolean): string {
  const { level, time, msg, reason, err, ...fields } = JSON.parse(json) as Record<string, unknown>;
  const colour = hasColours && COLOURS[level as string];
  const label = level === 'info' ? '' : colour ? `\x1b[${colour}m${level as string}\x1b[0m ` : `${level as string} `;
  const { method, path, status, ms } = fields;
  const words =
    msg === 'request'
      ? [method, path, status, `${ms as number} ms`]
      : [
          reason === undefined ? msg : `${msg as string}: ${reason as string}`,
          ...Object.entries(fields).map(fieldText),
        ];
  const stack = err === undefined ? [] : String((err as Error | null)?.stack ?? JSON.stringify(err)).split('\n');
  const clock = new Date(time as number).toTimeString().slice(0, 8);
  return `${clock} ${label}${[words.join(' '), ...stack].map(printable).join('\n  ')}\n`;
}
