import { grown, nextCapacity } from '../../graph/columns.js';
import { detached, smallInteger, type End } from './values.js';

const DIRECT_LIMIT = 2 ** 24;

function directNumber(name: End): number {
  const number = typeof name === 'string' ? smallInteger(name) : name;
  return Number.isInteger(number) && number >= 0 && number < DIRECT_LIMIT ? number : -1;
}

/**
 * Gives a code to each name by which a file calls a node. 7 and "7" are one name. Every edge end passes through here,
 * and whole numbers, the commonest names, are looked up in an array: a Map's cache misses would be most of the read.
 */
export class Names {
  readonly list: string[] = [];
  /** Each code plus one. */
  private direct = new Uint32Array(0);
  private readonly hashed = new Map<string, number>();

  find(name: End): number | undefined {
    const number = directNumber(name);
    if (number === -1) return this.hashed.get(String(name));
    return number < this.direct.length && this.direct[number] !== 0 ? this.direct[number] - 1 : undefined;
  }

  intern(name: End): number {
    const known = this.find(name);
    if (known !== undefined) return known;
    const code = this.list.push(detached(String(name))) - 1;
    const number = directNumber(name);
    if (number === -1) {
      this.hashed.set(this.list[code], code);
    } else {
      if (number >= this.direct.length) this.direct = grown(this.direct, nextCapacity(number + 1));
      this.direct[number] = code + 1;
    }
    return code;
  }
}
