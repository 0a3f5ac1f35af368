import { GraphError } from '../graph/records.js';

/** A fault whose place is not the one that the reader has reached. */
export class PlacedError extends GraphError {
  constructor(
    message: string,
    readonly place: string,
    field?: string,
  ) {
    super(message, field);
  }
}

/** A file that is in none of the formats. In a folder it is skipped, whereas a broken graph file ends the read. */
export class NoGraphError extends GraphError {}

/** One row, node or edge that cannot be read. */
export class ItemError extends GraphError {}

/** What was done about an oddity: the item is gone, is there in part, or has lost nothing. */
type Outcome = 'skipped' | 'mended' | 'harmless';

interface Oddities {
  first: PlacedError;
  remedy: string;
  outcome: Outcome;
  count: number;
}

/** Whether there are so many that the file as a whole must have been misunderstood. */
function areTheRule({ first, outcome, count }: Oddities, nodes: number, edges: number): boolean {
  const lostAllEdges = edges === 0 && (first.field === 'source' || first.field === 'target');
  if (outcome === 'harmless') return lostAllEdges;
  if (outcome === 'mended') return count * 2 >= nodes + edges;
  return lostAllEdges || count >= nodes + edges || (count > 10 && count * 10 > nodes + edges);
}

/** What a read has to tell beside the graph. Each kind of remark is made once a file, at its first place. */
export class Remarks {
  /** How the files were understood. */
  readonly notes: string[] = [];
  /** Guesses and losses, which someone should see even if they never run `inspect`. */
  readonly warnings: string[] = [];
  /** The file being read, and the place in it. */
  path = '';
  place: () => string = () => '';
  /** While set, an oddity is thrown. */
  isStrict = false;
  private readonly made = new Set<string>();
  private readonly oddities = new Map<string, Oddities>();

  /** Such as "people.csv, line 12: ", or nothing where there is no file. */
  prefix(place: string = this.place()): string {
    const parts = [this.path, place].filter((part) => part !== '');
    return parts.length === 0 ? '' : `${parts.join(', ')}: `;
  }

  note(text: string): void {
    if (this.isNew(text)) this.notes.push(oneLine(this.prefix('') + text));
  }

  warn(text: string, kind: string = text): void {
    if (this.isNew(kind)) this.warnings.push(oneLine(this.prefix() + text));
  }

  warnOfFile(text: string): void {
    this.warnings.push(oneLine(this.prefix('') + text));
  }

  /** A fault in one item of a file, which the caller works around. For a record that comes from no file, it is thrown. */
  oddity(fault: GraphError, remedy: string, outcome: Outcome, kind: string = `${remedy} ${fault.field}`): void {
    if (this.path === '' || this.isStrict) throw fault;
    const known = this.oddities.get(kind);
    if (known) return void known.count++;
    const place = fault instanceof PlacedError ? fault.place : this.place();
    this.oddities.set(kind, { first: new PlacedError(fault.message, place, fault.field), remedy, outcome, count: 1 });
  }

  /** For a `catch` around one item: skips it for an ItemError, and throws anything else. */
  skipItem(error: unknown): void {
    if (!(error instanceof ItemError)) throw error;
    this.oddity(error, 'it is skipped', 'skipped');
  }

  /** Ends a file that gave that many nodes and edges: warns of its oddities, or throws the first if they are the rule. */
  settleOddities(nodes: number, edges: number): void {
    const all = [...this.oddities.values()];
    this.oddities.clear();
    for (const oddities of all) if (areTheRule(oddities, nodes, edges)) throw oddities.first;
    for (const { first, remedy, count } of all) {
      const more = count === 1 ? '' : ` (${count - 1} more like it)`;
      this.warnings.push(oneLine(`${this.prefix(first.place)}${first.message}; ${remedy}${more}`));
    }
  }

  /** Ends a file, whether it was read or has failed. */
  leaveFile(): void {
    this.path = '';
    this.isStrict = false;
    this.place = () => '';
    this.oddities.clear();
  }

  private isNew(kind: string): boolean {
    const { size } = this.made;
    return this.made.add(`${this.path}\n${kind}`).size > size;
  }
}

/** A file's text must not break a message's line or steer a terminal. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');
}

/** A value from a file, fit to stand in a message. */
export function shown(value: unknown): string {
  const text = typeof value === 'number' ? String(value) : (JSON.stringify(value) ?? 'nothing');
  return text.length > 80 ? `${text.slice(0, 77)}...` : text;
}

export function listed(names: readonly string[], most: number = 12): string {
  const rest = names.length > most ? ` and ${names.length - most} more` : '';
  return names.slice(0, most).map(shown).join(', ') + rest;
}
