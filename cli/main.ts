#!/usr/bin/env node
import { Command } from 'commander';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { accessCommand } from './access.js';
import { limitFlag, tidyEnvironment } from './flags.js';
import { exportCommand, importCommand } from './import-export.js';
import { inspectCommand } from './inspect.js';
import { serveCommand } from './serve.js';

const { version, description } = createRequire(import.meta.url)('sievecast/package.json') as Record<string, string>;

const EXAMPLES = `
Each flag is also an environment variable: --data-dir is SIEVECAST_DATA_DIR. See "sievecast help COMMAND" for flags.

Examples:
  sievecast my-graph.gexf --open      (short for "sievecast serve my-graph.gexf --open")
  sievecast serve --demo
  sievecast inspect nodes.csv edges.csv
  sievecast import nodes.csv edges.csv && sievecast serve`;

function fail(error: unknown): void {
  // A closed pipe, as with `| head`, is not an error.
  if ((error as NodeJS.ErrnoException).code === 'EPIPE') return;
  const message = error instanceof Error ? error.message : String(error);
  process.stderr.write(`error: ${message.replace(/\s*\n\s*/g, ' ')}\n`, () => process.exit(1));
}

const program = new Command('sievecast')
  .description(description)
  .version(version)
  .addHelpText('after', EXAMPLES)
  .hook('preSubcommand', (_program, command) => tidyEnvironment(command))
  .addCommand(serveCommand());
for (const command of [importCommand(), exportCommand(), inspectCommand(), accessCommand()]) {
  program.addCommand(command.addOption(limitFlag('maxFileBytes')));
}

process.stdout.on('error', fail);
process.on('uncaughtException', fail);
const words = process.argv.slice(2);
const [first = '-'] = words;
const isCommand = ['help', ...program.commands.map((command) => command.name())].includes(first);
// A path that does not exist also goes to `serve`, which reports it as missing.
if (!isCommand && !first.startsWith('-') && (existsSync(first) || /[./\\]/.test(first))) words.unshift('serve');
await program.parseAsync(words, { from: 'user' }).catch(fail);
