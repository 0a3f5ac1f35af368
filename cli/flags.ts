import { InvalidArgumentError, Option, type Command } from 'commander';
import { isJsonObject } from '../protocol/json.js';
import { flagOf, LIMITS, type LimitName } from '../protocol/limits.js';
import { orUndefined } from '../runtime/or-undefined.js';

/** Parses a flag's value. It is given the earlier value too, if the flag is repeated. */
type ValueParser = (text: string, earlier: never) => unknown;

/** A flag that is also an environment variable: `--data-dir` is `SIEVECAST_DATA_DIR`. */
export function flag(flags: string, description: string, takes?: ValueParser | readonly string[]): Option {
  const option = new Option(flags, description);
  if (typeof takes === 'function') option.argParser(takes as (text: string) => unknown);
  else if (takes) option.choices(takes);
  return option.env(`SIEVECAST_${option.name().toUpperCase().replaceAll('-', '_')}`);
}

export function asJsonObject(example: string): ValueParser {
  return (text) => {
    const value = orUndefined((): unknown => JSON.parse(text));
    if (!isJsonObject(value)) throw new InvalidArgumentError(`It must be a JSON object, such as ${example}.`);
    return value;
  };
}

export function asNumber(text: string): number {
  if (text.trim() === '' || !Number.isFinite(Number(text))) throw new InvalidArgumentError('It must be a number.');
  return Number(text);
}

/** A flag that is given again adds to the list. */
export function asList(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map((item) => item.trim())].filter((item) => item !== '');
}

export function limitFlag(name: LimitName): Option {
  const [byDefault, description] = LIMITS[name];
  return flag(`${flagOf(name)} <n>`, description, asNumber)
    .default(byDefault)
    .helpGroup('Limits:');
}

/**
 * commander treats any variable that is set as true, so `SIEVECAST_TRUST_PROXY=false` would turn that on. This removes
 * variables that are empty or false, and refuses a boolean that is neither true nor false.
 */
export function tidyEnvironment(command: Command): void {
  for (const option of command.options) {
    const value = option.envVar && process.env[option.envVar]?.trim();
    if (value === undefined) continue;
    if (value === '' || (option.isBoolean() && /^(0|false|no|off)$/i.test(value))) delete process.env[option.envVar!];
    else if (option.isBoolean() && !/^(1|true|yes|on)$/i.test(value)) {
      command.error(`error: ${option.envVar} must be true or false, not ${JSON.stringify(value)}`);
    }
  }
}
