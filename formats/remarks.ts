import { GraphError } from '../graph/records.js';

/** An error that carries its own place, instead of the reader's current one. */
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

/** What happened to a faulty item: it was dropped, partly read, or read without loss. */
type Outcome = 'skipped' | 'mended' | 'harmless';

interface FaultGroup {
  first: PlacedError;
  remedy: string;
  outcome: Outcome;
  count: number;
}

/** Whether there are so many faults that the whole file must have been misread. */
function areTooMany({ first, outcome, count }: FaultGroup, nodes: number, edges: number): boolean {
  const lostAllEdges = edges === 0 && (first.field === 'source' || first.field === 'target');
  if (outcome === 'harmless') return lostAllEdges;
  if (outcome === 'mended') return count * 2 >= nodes + edges;
  return lostAllEdges || count >= nodes + edges || (count > 10 && count * 10 > nodes + edges);
}

/** Collects a read's notes and warnings. Each kind is reported once for each file, at its first occurrence. */
export class Remarks {
  /** How the files were understood. */
  readonly notes: string[] = [];
  /** Guesses and losses, which someone should see even if they never run `inspect`. */
  readonly warnings: string[] = [];
  /** The file being read, and the place in it. */
  path = '';
  place: () => string = () => '';
  /** While true, `recover` throws instead of recording the fault. */
  isStrict = false;
  private readonly reported = new Set<string>();
  private readonly faults = new Map<string, FaultGroup>();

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

  warnAboutFile(text: string): void {
    this.warnings.push(oneLine(this.prefix('') + text));
  }

  /** Records a fault in one item, which the caller works around. It throws if the record is not from a file. */
  recover(fault: GraphError, remedy: string, outcome: Outcome): void {
    if (this.path === '' || this.isStrict) throw fault;
    const kind = `${remedy} ${fault.field}`;
    const known = this.faults.get(kind);
    if (known) return void known.count++;
    const place = fault instanceof PlacedError ? fault.place : this.place();
    this.faults.set(kind, { first: new PlacedError(fault.message, place, fault.field), remedy, outcome, count: 1 });
  }

  /** For a `catch` around one item: skips it for an ItemError, and throws anything else. */
  skipItem(error: unknown): void {
    if (!(error instanceof ItemError)) throw error;
    this.recover(error, 'it is skipped', 'skipped');
  }

  /** At the end of a file, warns of its faults, or throws the first if they are too many for its nodes and edges. */
  reportFaults(nodes: number, edges: number): void {
    const all = [...this.faults.values()];
    this.faults.clear();
    for (const faults of all) if (areTooMany(faults, nodes, edges)) throw faults.first;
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
    this.faults.clear();
  }

  private isNew(kind: string): boolean {
    const { size } = this.reported;
    return this.reported.add(`${this.path}\n${kind}`).size > size;
  }
}

/** A file's text must not break a message's line or steer a terminal. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');
}

/** A value from a file, quoted and shortened for a message. */
export function shown(value: unknown): string {
  const text = typeof value === 'number' ? String(value) : (JSON.stringify(value) ?? 'nothing');
  return text.length > 80 ? `${text.slice(0, 77)}...` : text;
}

export function listed(names: readonly string[], most: number = 12): string {
  const rest = names.length > most ? ` and ${names.length - most} more` : '';
  return names.slice(0, most).map(shown).join(', ') + rest;
}
