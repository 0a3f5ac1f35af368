import type { Field, ReadOptions } from '../options.js';

/** The names of an edge's two ends, best first. Those after the bar are guesses. */
const END_NAMES = `source:target srcid:tgtid,dstid sourceid:targetid idsource:idtarget sourcenode:targetnode from:to
  fromid:toid fromnode:tonode fromnodeid:tonodeid src:dst,tgt,dest srcentity:tgtentity startid:endid startnode:endnode
  node1:node2 |:| origin:destination start:end subject:object head:tail parent:child u:v`
  .split(/\s+/)
  .map((pair) => pair.split(':').map((names) => names.split(',')));

const usualEnds = (end: number): string => END_NAMES.flatMap((pair) => pair[end]).join(' ');

/**
 * The usual names of each field, best first, without case or punctuation. Those after the bar are guesses: a value of
 * the wrong type stays in `metadata` instead of failing the read. A score is never guessed.
 */
const USUAL_NAMES: Record<Field, string> = {
  id: 'id key nodeid | uid uuid',
  metadata_id: 'metadataid |',
  label: 'label | name title displayname caption nodelabel',
  node_type: 'nodetype type | entitytype labelv labels kind category class tag group',
  namespace: 'namespace | ns package module',
  domain: 'domain |',
  quality_score: 'qualityscore |',
  authority_score: 'authorityscore |',
  modified_at: 'modifiedat | lastmodified datemodified modified updatedat lastupdated updated mtime',
  x: 'x | posx positionx',
  y: 'y | posy positiony',
  z: 'z | posz positionz',
  source: usualEnds(0),
  target: usualEnds(1),
  edge_type:
    'edgetype type | relationtype relationshiptype reltype predicate relation relationship labele interaction kind label edgelabel group',
  weight: 'weight | value strength',
  edge_key: 'edgekey | networkxkey key id edgeid',
};

const USUAL_LISTS = new Map(Object.entries(USUAL_NAMES).map(([field, names]) => [field, names.split(' ')]));

/** Lower ranks win. */
const RANK = { formatId: 0, mapped: 1, format: 2, usual: 3 };
const IDENTITY: readonly Field[] = ['id', 'source', 'target'];

/** A field that a column may fill. */
export interface Role {
  field: Field;
  /** The field's place in the list of node or edge fields. */
  slot: number;
  rank: number;
  isGuess: boolean;
  /** For an edge end: the index of its pair in `END_NAMES`. Otherwise -1. */
  pair: number;
  used: boolean;
}

/** An attribute name and the fields that it may fill. It is resolved once, not for every row. */
export interface SourceColumn {
  name: string;
  /** Its key in `metadata`. */
  key: string;
  roles: Role[];
  /** Whether a value of it went into `metadata`. */
  kept: boolean;
}

export function simplified(name: string): string {
  return name.toLowerCase().replace(/[\s_.:~@#"'()-]/g, '');
}

/** All the columns met so far, of nodes or of edges. */
export class Columns {
  private readonly mappedFields: Field[];
  private readonly byName = new Map<string, SourceColumn>();
  private readonly special = new Map<Field | undefined, Map<string, SourceColumn>>();

  constructor(
    readonly fields: readonly Field[],
    private readonly map: NonNullable<ReadOptions['map']>,
  ) {
    this.mappedFields = fields.filter((field) => map[field]);
  }

  get all(): SourceColumn[] {
    return [...this.special.values(), this.byName].flatMap((columns) => [...columns.values()]);
  }

  /** A column that means what its name says. */
  named(name: string): SourceColumn {
    let column = this.byName.get(name);
    if (column === undefined) {
      const mapped = this.mappedRoles(name);
      // Flat exports add the prefix `metadata.` to a key that would otherwise be read as a field.
      const key = name.replace(/^metadata\./, '');
      const simple = simplified(name);
      const usual = key === name ? this.fields.flatMap((field) => this.usualRole(name, simple, field) ?? []) : [];
      const roles = [...mapped, ...usual.filter((role) => !role.isGuess || mapped.length === 0)];
      this.byName.set(name, (column = { name, key, roles, kept: false }));
    }
    return column;
  }

  /** A column that the format assigns to the given field, or to none. `--map` can still select it. */
  fixed(name: string, field?: Field): SourceColumn {
    let columns = this.special.get(field);
    if (columns === undefined) this.special.set(field, (columns = new Map()));
    let column = columns.get(name);
    if (column === undefined) {
      const roles = this.mappedRoles(name).filter((role) => role.field !== field);
      if (field && IDENTITY.includes(field)) roles.push(this.role(field, field === 'id' ? RANK.formatId : RANK.format));
      else if (field && (this.map[field] === undefined || this.isMapped(name, field))) {
        roles.push(this.role(field, RANK.format));
      }
      columns.set(name, (column = { name, key: name, roles, kept: false }));
    }
    return column;
  }

  isMapped(name: string, field: Field): boolean {
    const wanted = this.map[field];
    return Boolean(wanted) && simplified(wanted!) === simplified(name);
  }

  private mappedRoles(name: string): Role[] {
    return this.mappedFields
      .filter((field) => this.isMapped(name, field))
      .map((field) => this.role(field, RANK.mapped + (this.map[field] === name ? 0 : 0.5)));
  }

  private usualRole(name: string, simple: string, field: Field): Role | undefined {
    // Usual names still apply to ids and ends under --map, because only one of several files may need the mapping.
    if (this.map[field] !== undefined && !(this.map[field] && IDENTITY.includes(field))) return undefined;
    const names = USUAL_LISTS.get(field)!;
    const place = name === '|' ? -1 : names.indexOf(simple);
    if (place === -1) return undefined;
    const isExact = name === field || name === names[place];
    const role = this.role(field, RANK.usual + place + (isExact ? 0 : 0.5), place > names.indexOf('|'));
    if (field === 'source' || field === 'target') {
      role.pair = END_NAMES.findIndex((pair) => pair.flat().includes(names[place]));
    }
    return role;
  }

  private role(field: Field, rank: number, isGuess: boolean = false): Role {
    return { field, slot: this.fields.indexOf(field), rank, isGuess, pair: -1, used: false };
  }
}

/** The index of the column that best fills a field, or -1. */
export function bestFor(field: Field, columns: readonly SourceColumn[]): number {
  const ranks = columns.map(({ roles }) =>
    Math.min(...roles.map((role) => (role.field === field ? role.rank : Infinity))),
  );
  const best = ranks.reduce((least, rank) => Math.min(least, rank), Infinity);
  return best === Infinity ? -1 : ranks.indexOf(best);
}

/**
 * Corrects the choice of source and target (`winners[0]` and `winners[1]`) if they come from different pairs of names.
 * For example, beside `from` and `to`, a column `source` is provenance and not an end.
 */
export function pairEnds(columns: readonly SourceColumn[], winners: (Role | undefined)[]): void {
  const [source, target] = [winners[0]?.pair ?? -1, winners[1]?.pair ?? -1];
  if (source === target || source === -1 || target === -1) return;
  const roles = columns.flatMap((column) => column.roles);
  const partnerOf = (pair: number, slot: number): Role | undefined =>
    roles.find((role) => role.slot === slot && role.pair === pair);
  const [ofSource, ofTarget] = [partnerOf(source, 1), partnerOf(target, 0)];
  if (ofSource) winners[1] = ofSource;
  else if (ofTarget) winners[0] = ofTarget;
}

/** Whether these attribute names describe an edge. Beside an id, `start` and `end` are more likely a node's dates. */
export function holdsEdges(
  names: string[],
  { nodeColumns, edgeColumns }: { nodeColumns: Columns; edgeColumns: Columns },
): boolean {
  const roles = names.flatMap((name) => edgeColumns.named(name).roles);
  const [sources, targets] = ['source', 'target'].map((end) => roles.filter(({ field }) => field === end));
  if (sources.length === 0 || targets.length === 0) return false;
  const hasId = names.some((name) => nodeColumns.named(name).roles.some(({ field }) => field === 'id'));
  const isTriple = [sources, targets].every((ends) => ends.some(({ pair }) => END_NAMES[pair]?.[0][0] === 'subject'));
  return !hasId || isTriple || [sources, targets].every((ends) => ends.some(({ isGuess }) => !isGuess));
}

export function isDirection(text: string): boolean {
  return /^((un)?directed|mutual|mixed|dir|sim|dou)$/i.test(text);
}

/** Whether one of Gephi's direction words means a directed edge. */
export const meansDirected = (text: string): boolean => !/^(undirected|mutual|sim|dou)$/i.test(text);

/** One node or edge as its source has it. */
export class Row {
  constructor(
    readonly columns: SourceColumn[] = [],
    readonly values: unknown[] = [],
  ) {}

  add(column: SourceColumn, value: unknown): this {
    this.columns.push(column);
    this.values.push(value);
    return this;
  }
}
