import { createHash } from 'node:crypto';
import type { GraphReader, ScopedWork } from '../../actors/graph-data/graph-data.js';
import { keyOfRule, type ScopeRule } from '../../graph/filter/scope.js';
import type { BudgetedCache, MemoryBudget } from '../../live/memory-budget.js';
import type { Work } from '../../runtime/work.js';
import { Content } from './content.js';

interface Kept {
  revision: number;
  motionVersion: number;
  /** Until then it serves although nodes have moved. */
  freshUntil: number;
  content: Promise<Content>;
}

/** Content with positions in it is kept this many times as long as it took, so a flood costs about a tenth of a core. */
const KEEP_FACTOR = 10;
const LONGEST_KEEP_MS = 10_000;
const KEEP_WITHOUT_POSITIONS_MS = 300_000;
const ENTRY_BYTES = 1024;
const MOST_BYTES = 256 * 2 ** 20;

/** The tag is a hash of the bytes, so it tells nothing of changes outside the scope. */
function* tagged({ type, chunks }: Content): Work<Content> {
  const hash = createHash('sha256');
  for (const chunk of chunks) yield void hash.update(chunk);
  return new Content(type, chunks, `W/"${hash.digest('base64url')}"`);
}

/** Content that is costly to make, so requests of one scope share it. None gets a graph older than the one it arrived to. */
export class SharedContent {
  private readonly kept: BudgetedCache<Kept>;

  constructor(
    private readonly reader: GraphReader,
    budget: MemoryBudget,
    private readonly make: ScopedWork<Content>,
    private readonly hasPositions: boolean = false,
  ) {
    this.kept = budget.cache(MOST_BYTES, hasPositions ? LONGEST_KEEP_MS : KEEP_WITHOUT_POSITIONS_MS);
  }

  get(rule: ScopeRule): Promise<Content> {
    const { make, kept } = this;
    const { revision, motionVersion } = this.reader;
    const key = keyOfRule(rule);
    const startedAt = performance.now();
    const known = kept.get(key);
    const hasMoved = this.hasPositions && known?.motionVersion !== motionVersion;
    if (known?.revision === revision && (!hasMoved || startedAt < known.freshUntil)) return known.content;
    const content = this.reader.read(rule, function* (scope, placement) {
      return yield* tagged(yield* make(scope, placement));
    });
    const entry = { revision, motionVersion, freshUntil: Infinity, content };
    kept.set(key, entry, ENTRY_BYTES);
    content.then(
      ({ length }) => {
        const freshUntil = performance.now() + Math.min(LONGEST_KEEP_MS, (performance.now() - startedAt) * KEEP_FACTOR);
        if (kept.get(key) === entry) kept.set(key, { ...entry, freshUntil }, length + key.length * 2 + ENTRY_BYTES);
      },
      () => kept.get(key) === entry && kept.delete(key),
    );
    return content;
  }
}
