import { InvalidArgumentError, type Command } from 'commander';
import { FORMAT_NAMES } from '../formats/detection.js';
import { CHOICES, type ReadOptions } from '../formats/options.js';
import { readGraphFiles, type ReadResult } from '../formats/read.js';
import { flag } from './flags.js';
import { progressText, withStatus } from './status-line.js';

export type ReadFlags = Omit<ReadOptions, 'onProgress' | 'isReload'>;

/** Adds `a=b,c=d` to the pairs of earlier uses of the flag. A comma that no `field=` follows is part of a name. */
function pairs(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const added = text.split(/,(?=\s*\w+\s*=)/).map((pair) => {
    const parts = /^\s*(\w+)\s*=(.*)$/s.exec(pair);
    if (!parts) throw new InvalidArgumentError('Write it as FIELD=VALUE.');
    return [parts[1], parts[2].trim()];
  });
  return { ...earlier, ...Object.fromEntries(added) };
}

const asDelimiter = (text: string): string => (text === 'tab' || text === '\\t' ? '\t' : text);

/** The flags of every command that reads graph files. */
export function addReadFlags(command: Command): Command {
  const options = [
    flag('--map <field=attribute>', 'read a field from an attribute, as in quality_score=pagerank; repeatable', pairs),
    flag('--scale <score=how>', 'bring a score into 0 to 1 by minmax, log, rank or a range such as 0..100', pairs),
    flag('--format <name>', "the files' format, where their content misleads", FORMAT_NAMES),
    flag('--encoding <name>', 'the encoding of files that are not Unicode, such as windows-1251'),
    flag('--delimiter <character>', 'what stands between the cells of a table; "tab" for a tab', asDelimiter),
    flag('--decimal-mark <mark>', 'settles numbers such as 1,234', CHOICES.decimalMark),
    flag('--date-order <order>', 'settles dates such as 03/04/2025', CHOICES.dateOrder),
    flag('--links-by <what>', 'whether edges name keys, labels, or places in a JSON node list', CHOICES.linksBy),
    flag('--direction <kind>', 'overrides what the files say of their edges', CHOICES.direction),
    flag('--parallel-edges <what>', 'keep or merge all edges with the same ends and type', CHOICES.parallelEdges),
  ];
  for (const option of options) command.addOption(option);
  return command;
}

/** Picks the reading options out of a command's flags. */
export function readOptionsOf(flags: ReadFlags): ReadOptions {
  const names = ['map', 'scale', 'format', 'encoding', 'delimiter', 'maxFileBytes', ...Object.keys(CHOICES)];
  return Object.fromEntries(names.map((name) => [name, flags[name as keyof ReadFlags]]));
}

/** Reads the files as the flags say, and shows on a terminal how far it is. */
export function readWithStatus(paths: string[], flags: ReadFlags, terminal?: NodeJS.WriteStream): Promise<ReadResult> {
  return withStatus(
    'reading',
    (show) =>
      readGraphFiles(paths, { ...readOptionsOf(flags), onProgress: (progress) => show(progressText(progress)) }),
    terminal,
  );
}
