import { SievecastError } from '../protocol/errors.js';
import { READABLE_FORMATS, STORE_FORMAT } from './store.js';

/** The first line of what an error says. */
export function reasonOf(error: unknown): string {
  const message = (error as Error | undefined)?.message ?? String(error);
  return message.trim().split('\n')[0].trim();
}

export function checkFormat(found: unknown, where: string): void {
  if (READABLE_FORMATS.includes(found)) return;
  throw new SievecastError(
    'unavailable',
    `${where} is in store format ${JSON.stringify(found)}, and this sievecast reads format ${STORE_FORMAT}: upgrade sievecast`,
  );
}

export class ClaimLost extends SievecastError {
  constructor() {
    super('unavailable', 'another process has taken over the stored graph: restart this one to write again');
  }
}

/** The connection broke between a commit and its answer. */
export class CommitInDoubt extends SievecastError {
  /** `landed` finds out, and rejects while the store is out of reach. */
  constructor(readonly landed: () => Promise<boolean>) {
    super(
      'unavailable',
      'the store went away during the commit: once it is back, the change will be either wholly there or not at all',
    );
  }
}
