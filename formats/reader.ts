import type { Draft } from './mapping/draft.js';
import type { FieldMapper } from './mapping/mapping.js';
import type { ReadOptions } from './options.js';

/** What a reader is given for one file. */
export interface Reading {
  draft: Draft;
  mapper: FieldMapper;
  options: ReadOptions;
  /** The start of the text, to judge the dialect by. It is written to the reader like the rest. */
  head: string;
  /** Whether the head is the whole file. */
  isWhole: boolean;
}

/** Takes a file's text in pieces that may end anywhere. Every line ends in "\n". Throws GraphError with the bare cause. */
export interface Reader {
  /** Final after `end`. */
  readonly format: string;
  write(text: string): void;
  end(): void;
  /** The line or element being read. */
  place(): string;
}

/** No single value, row or tag is longer. It keeps a missing quote from swallowing a huge file. */
export const LONGEST_ITEM = 2 ** 27;
