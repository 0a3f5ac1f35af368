import type { GraphBuilder } from '../../graph/builder.js';
import { GraphError, SCORE_FIELDS, type NodeInput } from '../../graph/records.js';
import type { Work } from '../../runtime/work.js';
import type { ReadOptions } from '../options.js';
import { listed, shown, type Remarks } from '../remarks.js';
import { mergeNodes, type Draft } from './draft.js';
import { isWholeFloat, LabelIndex, mixesFloatEnds } from './ends.js';
import { keyed, type DraftNode, type FieldMapper, type MappingReport } from './mapping.js';

export interface AssemblyReport extends MappingReport {
  /** Implied nodes that a top-level `metadata` describes. The builder counts them as listed nodes. */
  describedEnds: number;
}

const NODES_PER_STEP = 4096;
/** What spreadsheets and pandas leave where a key was missing, or was taken for a number and rounded. */
const CORRUPTED_KEY = /^(NaN|#N\/A|#REF!|#NAME\?|\d([.,]\d+)?E\+\d\d)$/;

/** `numpy.savetxt` writes 7 as 7.000000000000000000e+00. */
const FROM_NUMPY = /^\d\.\d{18}e\+\d\d$/;

const keyOf = (node: DraftNode): string => String(node.metadata_id ?? node.id);

/** Runs a step for each node, with pauses, and names the file in what it throws. */
function* eachNode<Node>(path: string, nodes: Node[], step: (node: Node) => void): Work<void> {
  for (let at = 0; at < nodes.length; at++) {
    try {
      step(nodes[at]);
    } catch (error) {
      throw error instanceof GraphError ? new GraphError(`${path}: ${error.message}`, error.field) : error;
    }
    if (at % NODES_PER_STEP === 0) yield;
  }
}

/** The ID spaces that share an id with another space. Their keys get the space's name as a prefix. */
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

/** Undirected only if all edges are, or, with no edges, if a file says so. */
function isDirected(drafts: Draft[], remarks: Remarks): boolean {
  const undirected = drafts.find(({ directions }) => directions.undirected);
  const directed = drafts.find(({ directions }) => directions.directed);
  if (!directed) return !undirected && drafts.every((draft) => draft.directed !== false);
  if (undirected) {
    remarks.warn(
      `${undirected.path}: undirected edges stand beside directed ones${directed === undirected ? '' : ` in ${directed.path}`}, ` +
        'so the graph is directed, with each edge as it is written; for the other reading, use --direction undirected',
    );
  }
  return true;
}

/** Makes one graph of several files' drafts. */
export class Assembly {
  private clashing = new Set<string>();
  private readonly implied = new Set<string>();
  private describedEnds = 0;
  private dropsPointZero = false;

  constructor(
    private readonly drafts: Draft[],
    private readonly mapper: FieldMapper,
    private readonly builder: GraphBuilder,
    private readonly options: ReadOptions,
  ) {}

  *run(): Work<AssemblyReport> {
    const { drafts, builder, options } = this;
    const { remarks } = this.mapper;
    const report = yield* this.addNodes();
    builder.directed = options.direction ? options.direction === 'directed' : isDirected(drafts, remarks);
    builder.parallelEdges = options.parallelEdges;
    if (drafts.every(({ edgeCount }) => edgeCount === 0)) {
      for (const { path, warningIfNoEdges } of drafts)
        if (warningIfNoEdges) remarks.warn(`${path}: ${warningIfNoEdges}`);
    }
    const hasNodeList = drafts.some((draft) => draft.nodes.length > 0);
    const labels = new LabelIndex(drafts, remarks, options.linksBy);
    this.dropsPointZero = mixesFloatEnds(drafts);
    if (this.dropsPointZero) remarks.note('one column of ends has whole numbers such as 7.0, which are read as 7');
    for (const draft of drafts) {
      const byLabel = hasNodeList ? labels.nodesFor(draft) : undefined;
      yield* draft.drainEdges(builder, (code, space) => {
        const node = byLabel?.get(draft.names.list[code]) ?? draft.listed[code];
        return node ? keyOf(node) : this.keyOfEnd(draft, draft.names.list[code], space, hasNodeList);
      });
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
      const conflicts: string[] = [];
      yield* eachNode(draft.path, draft.nodes, (draftNode) => {
        const node = keyed(draftNode, this.withSpacePrefix(keyOf(draftNode), draft.spaces.id));
        const first = firsts.get(node.metadata_id);
        if (first === undefined) return void fresh.push(node);
        const conflict = mergeNodes(first, node);
        if (conflict !== undefined) conflicts.push(`node ${shown(node.metadata_id)} ${conflict} in an earlier file`);
      });
      if (conflicts.length > 0) this.reportConflicts(draft, conflicts);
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

  /** If most nodes conflict, the files use the same ids for different things, so that is an error. */
  private reportConflicts({ path, nodes }: Draft, [first, ...more]: string[]): void {
    if ((more.length + 1) * 2 > nodes.length) throw new GraphError(`${path}: ${first}`);
    const others = more.length === 0 ? '' : ` (${more.length} more like it)`;
    this.mapper.remarks.warn(`${path}: ${first}; the first value stays${others}`);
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

  private withSpacePrefix(key: string, space: string | undefined): string {
    return space !== undefined && this.clashing.has(space) ? `${space}:${key}` : key;
  }

  /** Resolves an edge end that its own file does not list: to a node of another file, or else to a new key. */
  private keyOfEnd(draft: Draft, given: string, space: string | undefined, hasNodeList: boolean): string {
    const name =
      this.dropsPointZero && isWholeFloat(given)
        ? given.slice(0, -2)
        : FROM_NUMPY.test(given)
          ? String(Number(given))
          : given;
    if (CORRUPTED_KEY.test(name)) {
      this.mapper.remarks.warn(
        `${draft.path}: the edge end ${shown(name)} seems to be a missing or rounded key, but is read as it stands`,
        'spoilt',
      );
    }
    if (!hasNodeList) return this.withSpacePrefix(name, space);
    // pandas writes a column of whole numbers as 7.0 once it has had a gap.
    const asWhole = /^\d+\.0$/.test(name) ? name.slice(0, -2) : /^\d+$/.test(name) ? `${name}.0` : undefined;
    const found = this.listedKey(draft, name, space) ?? (asWhole && this.listedKey(draft, asWhole, space));
    if (found !== undefined) return found;
    let key = this.withSpacePrefix(name, space);
    // An id that its own space lacks must not be taken for another space's node.
    if (space !== undefined && this.builder.hasNode(key) && this.drafts.some(({ spaces }) => spaces.id !== undefined)) {
      key = `${space}:${name}`;
    }
    if (!this.builder.hasNode(key) && !draft.impliesNodes) this.implied.add(key);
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
