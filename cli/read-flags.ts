import { InvalidArgumentError, type Command } from 'commander';
import { FORMAT_NAMES } from '../formats/detection.js';
import { CHOICES, type ReadOptions, type ReadProgress } from '../formats/options.js';
import { oneLine } from '../formats/remarks.js';
import { flag } from './flags.js';

export type ReadFlags = Omit<ReadOptions, 'onProgress'>;

/** A read that is over sooner shows nothing. */
const QUIET_MS = 500;
const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

/** Adds `a=b,c=d` to the pairs of earlier uses of the flag. A comma that no `field=` follows is part of a name. */
function pairs(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const added = text.split(/,(?=\s*\w+\s*=)/).map((pair) => {
    const parts = /^\s*(\w+)\s*=(.*)$/s.exec(pair);
    if (!parts) throw new InvalidArgumentError('Write it as FIELD=VALUE.');
    return [parts[1], parts[2].trim()];
  });
  return { ...earlier, ...Object.fromEntries(added) };
}

/** The flags of every command that reads graph files. */
export function addReadFlags(command: Command): Command {
  const options = [
    flag(
      '--map <field=attribute>',
      'read a field from an attribute, as in quality_score=pagerank; repeatable',
    ).argParser(pairs),
    flag('--scale <score=how>', 'bring a score into 0 to 1 by minmax, log, rank or a range such as 0..100').argParser(
      pairs,
    ),
    flag('--format <name>', "the files' format, where their content misleads").choices(FORMAT_NAMES),
    flag('--encoding <name>', 'the encoding of files that are not Unicode, such as windows-1251'),
    flag('--delimiter <character>', 'what stands between the cells of a table; "tab" for a tab').argParser((text) =>
      text === 'tab' || text === '\\t' ? '\t' : text,
    ),
    flag('--decimal-mark <mark>', 'settles numbers such as 1,234').choices(CHOICES.decimalMark),
    flag('--date-order <order>', 'settles dates such as 03/04/2025').choices(CHOICES.dateOrder),
    flag('--links-by <what>', 'whether edges name keys, labels, or places in a JSON node list').choices(
      CHOICES.linksBy,
    ),
    flag('--direction <kind>', 'overrides what the files say of their edges').choices(CHOICES.direction),
    flag('--parallel-edges <what>', 'keep or merge all edges with the same ends and type').choices(
      CHOICES.parallelEdges,
    ),
  ];
  for (const option of options) command.addOption(option);
  return command;
}

/** Draws one line that is wiped when a file or a step ends. */
function progressOn(terminal: NodeJS.WriteStream): (progress: ReadProgress) => void {
  let nextDraw: number | undefined;
  let isDrawn = false;
  return ({ path, bytes, totalBytes, done, step }) => {
    const now = Date.now();
    nextDraw ??= now + QUIET_MS;
    if (done) {
      if (isDrawn) {
        terminal.write(CLEAR_LINE);
        // The next step may hold the thread, and must be on the screen before it does.
        nextDraw = now;
      }
      isDrawn = false;
    } else if (now >= nextDraw) {
      const amount =
        totalBytes > 0 ? `${Math.floor((bytes / totalBytes) * 100)}%` : `${Math.floor(bytes / 2 ** 20)} MB`;
      terminal.write(CLEAR_LINE + oneLine(step ?? `${amount} of ${path}`).slice(0, (terminal.columns || 80) - 1));
      nextDraw = now + REDRAW_MS;
      isDrawn = true;
    }
  };
}

/** Picks the reading options out of a command's flags, and shows progress if stderr is a terminal. */
export function readOptionsOf(flags: ReadFlags, stderr: NodeJS.WriteStream = process.stderr): ReadOptions {
  const { map, scale, format, encoding, delimiter, decimalMark, dateOrder, linksBy, maxFileBytes } = flags;
  const { direction, parallelEdges } = flags;
  const onProgress = stderr.isTTY ? progressOn(stderr) : undefined;
  return {
    map,
    scale,
    format,
    encoding,
    delimiter,
    decimalMark,
    dateOrder,
    linksBy,
    direction,
    parallelEdges,
    maxFileBytes,
    onProgress,
  };
}
