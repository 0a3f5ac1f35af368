import { isDeepStrictEqual } from 'node:util';
import type { GraphBuilder } from '../../graph/builder.js';
import { GraphError, SCORE_FIELDS, type NodeInput } from '../../graph/records.js';
import type { Work } from '../../runtime/work.js';
import type { Draft } from './draft.js';
import { keyed, type DraftNode, type FieldMapper, type MappingReport } from './mapping.js';
import { listed, shown } from '../remarks.js';
import { keep } from './values.js';

export interface AssemblyReport extends MappingReport {
  /** Implied nodes that a top-level `metadata` describes. The builder takes them for listed ones. */
  describedEnds: number;
}

const NODES_A_STEP = 4096;
/** What spreadsheets and pandas leave where a key was missing, or was taken for a number and rounded. */
const SPOILT_KEY = /^(NaN|#N\/A|#REF!|#NAME\?|\d([.,]\d+)?E\+\d\d)$/;

const keyOf = (node: DraftNode): string => String(node.metadata_id ?? node.id);

/** Runs a step for each node, with pauses, and names the file in what it throws. */
function* eachNode<Node>(path: string, nodes: Node[], step: (node: Node) => void): Work<void> {
  for (let at = 0; at < nodes.length; at++) {
    try {
      step(nodes[at]);
    } catch (error) {
      throw error instanceof GraphError ? new GraphError(`${path}: ${error.message}`, error.field) : error;
    }
    if (at % NODES_A_STEP === 0) yield;
  }
}

/** The ID spaces that share an id with another, so that their keys need the space's name. */
function* clashingSpaces(drafts: Draft[]): Work<Set<string>> {
  const clashing = new Set<string>();
  if (drafts.every(({ spaces }) => (spaces.id ?? spaces.source ?? spaces.target) === undefined)) return clashing;
  const spaceOfKey = new Map<string, string>();
  const enter = (key: string, space: string): void => {
    const other = spaceOfKey.get(key) ?? space;
    if (other !== space) clashing.add(space).add(other);
    spaceOfKey.set(key, space);
  };
  for (const draft of drafts) {
    yield* eachNode(draft.path, draft.nodes, (node) => enter(keyOf(node), draft.spaces.id ?? ''));
    for (const end of ['source', 'target'] as const) {
      const space = draft.spaces[end];
      const isListed = drafts.some(({ nodes, spaces }) => nodes.length > 0 && (spaces.id ?? space) === space);
      if (space !== undefined && !isListed)
        yield* eachNode(draft.path, draft.namesAt(end), (name) => enter(name, space));
    }
  }
  clashing.delete('');
  return clashing;
}

/** Adds what a later file says of a node to what an earlier one said. They must not disagree. */
function merge(into: NodeInput, { id: _id, metadata, ...fields }: NodeInput): void {
  const check = (name: string, first: unknown, second: unknown): void => {
    if (first === undefined || isDeepStrictEqual(first, second)) return;
    throw new GraphError(
      `node ${shown(into.metadata_id)} has ${name} ${shown(second)}, but ${shown(first)} in an earlier file`,
    );
  };
  for (const [name, value] of Object.entries(fields)) check(name, into[name as keyof NodeInput], value);
  Object.assign(into, fields);
  for (const [name, value] of Object.entries(metadata ?? {})) {
    into.metadata ??= {};
    if (Object.hasOwn(into.metadata, name)) check(shown(name), into.metadata[name], value);
    else keep(into.metadata, name, value);
  }
}

/** Makes one graph of several files' drafts. */
export class Assembly {
  private clashing = new Set<string>();
  private readonly implied = new Set<string>();
  private describedEnds = 0;

  constructor(
    private readonly drafts: Draft[],
    private readonly mapper: FieldMapper,
    private readonly builder: GraphBuilder,
  ) {}

  *run(): Work<AssemblyReport> {
    const report = yield* this.addNodes();
    const hasNodeList = this.drafts.some((draft) => draft.nodes.length > 0);
    for (const draft of this.drafts) {
      yield* draft.drainEdges(this.builder, (code, space) => this.keyOfEnd(draft, code, space, hasNodeList));
    }
    if (this.implied.size > 0) {
      this.mapper.remarks.warn(
        `edges name nodes that no node list has, which were added: ${listed([...this.implied], 5)}`,
      );
    }
    return { ...report, describedEnds: this.describedEnds };
  }

  private *addNodes(): Work<MappingReport> {
    const { drafts, mapper } = this;
    this.clashing = yield* clashingSpaces(drafts);
    if (this.clashing.size > 0) {
      mapper.remarks.note(`the ID spaces ${listed([...this.clashing])} share ids, so their keys are written SPACE:ID`);
    }
    const firsts = new Map<string, NodeInput>();
    const needsIndex =
      drafts.filter(({ nodes }) => nodes.length > 0).length > 1 || drafts.some(({ extras }) => extras.size > 0);
    const lists: NodeInput[][] = [];
    for (const draft of drafts) {
      const fresh: NodeInput[] = [];
      yield* eachNode(draft.path, draft.nodes, (draftNode) => {
        const node = keyed(draftNode, this.spaced(keyOf(draftNode), draft.spaces.id));
        const first = firsts.get(node.metadata_id);
        if (first === undefined) fresh.push(node);
        else merge(first, node);
      });
      if (needsIndex) yield* eachNode(draft.path, fresh, (node) => firsts.set(node.metadata_id, node));
      if (fresh.length < draft.nodes.length) {
        mapper.remarks.note(
          `${draft.path}: ${draft.nodes.length - fresh.length} nodes are merged with those of earlier files`,
        );
      }
      lists.push(fresh);
    }
    for (const [at, draft] of drafts.entries()) yield* this.addExtras(draft, firsts, lists[at]);
    const report = mapper.finish(lists.length === 1 ? lists[0] : lists.flat());
    for (const [at, list] of lists.entries())
      yield* eachNode(drafts[at].path, list, (node) => this.builder.addNode(node));
    return report;
  }

  /** A file's top-level `metadata` fills in what its nodes leave out. */
  private *addExtras(draft: Draft, nodes: Map<string, NodeInput>, list: NodeInput[]): Work<void> {
    const { path, extras } = draft;
    const unknown: string[] = [];
    yield* eachNode(path, [...extras], ([key, extra]) => {
      if (
        !nodes.has(key) &&
        draft.names.find(key) !== undefined &&
        !this.drafts.some((other) => other.nodeCalled(key))
      ) {
        list.push({ metadata_id: key });
        nodes.set(key, list[list.length - 1]);
        this.describedEnds++;
      }
      const node = nodes.get(key);
      if (node === undefined) return void unknown.push(key);
      node.metadata = { ...extra, ...node.metadata };
      try {
        this.mapper.fillFromMetadata(node);
      } catch (error) {
        throw error instanceof GraphError
          ? new GraphError(`metadata[${shown(key)}]: ${error.message}`, error.field)
          : error;
      }
    });
    if (unknown.length === 0) return;
    const remark = `${path}: these entries of "metadata" name no node, and are not read: ${listed(unknown, 5)}`;
    const losesScores = unknown.some((key) => SCORE_FIELDS.some((field) => field in extras.get(key)!));
    if (losesScores) this.mapper.remarks.warn(remark);
    else this.mapper.remarks.note(remark);
  }

  private spaced(key: string, space: string | undefined): string {
    return space !== undefined && this.clashing.has(space) ? `${space}:${key}` : key;
  }

  /** An end names a node of its own file, else one of another file, else a key. */
  private keyOfEnd(draft: Draft, code: number, space: string | undefined, hasNodeList: boolean): string {
    const own = draft.listed[code];
    if (own !== undefined) return keyOf(own);
    const name = draft.names.list[code];
    if (SPOILT_KEY.test(name)) {
      this.mapper.remarks.warn(
        `${draft.path}: the edge end ${shown(name)} seems to be a missing or rounded key, but is read as it stands`,
        'spoilt',
      );
    }
    if (!hasNodeList) return this.spaced(name, space);
    // pandas writes a column of whole numbers as 7.0 once it has had a gap.
    const asWhole = /^\d+\.0$/.test(name) ? name.slice(0, -2) : /^\d+$/.test(name) ? `${name}.0` : undefined;
    const found = this.listedKey(draft, name, space) ?? (asWhole && this.listedKey(draft, asWhole, space));
    if (found !== undefined) return found;
    let key = this.spaced(name, space);
    // An id that its own space lacks must not be taken for another space's node.
    if (space !== undefined && this.builder.hasNode(key) && this.drafts.some(({ spaces }) => spaces.id !== undefined)) {
      key = `${space}:${name}`;
    }
    if (!this.builder.hasNode(key)) this.implied.add(key);
    return key;
  }

  private listedKey({ path }: Draft, name: string, space: string | undefined): string | undefined {
    let key: string | undefined;
    for (const other of this.drafts) {
      const node = space === undefined || other.spaces.id === space ? other.nodeCalled(name) : undefined;
      if (node === undefined) continue;
      if (key !== undefined && key !== keyOf(node)) {
        throw new GraphError(
          `${path}: the edge end ${shown(name)} may be node ${shown(key)} or node ${shown(keyOf(node))}`,
        );
      }
      key = keyOf(node);
    }
    return key;
  }
}
