import type { OptionChoice } from '../options.js';
import { shown, type Remarks } from '../remarks.js';
import type { Draft } from './draft.js';
import type { DraftNode } from './mapping.js';

/** The names other than its id by which an edge may refer to a node. */
const OTHER_NAMES: ((node: DraftNode) => unknown)[] = [
  (node) => node.label,
  (node) => node.metadata?.name,
  (node) => node.metadata?.title,
];

/** Finds the nodes of files whose edges name them by label, as GraphRAG's do. */
export class LabelIndex {
  /** For each of OTHER_NAMES, the first node of each name, and the names that several have. */
  private indexes?: { nodes: Map<string, DraftNode>; shared: Set<string> }[];

  constructor(
    private readonly drafts: Draft[],
    private readonly remarks: Remarks,
    private readonly linksBy?: OptionChoice<'linksBy'>,
  ) {}

  /** The nodes by label, if more of the file's ends are labels than ids. */
  nodesFor(draft: Draft): Map<string, DraftNode> | undefined {
    const { drafts, remarks, linksBy } = this;
    if ((linksBy ?? 'label') !== 'label' || draft.edgeCount === 0 || draft.impliesNodes) return undefined;
    const isId = (name: string): boolean => drafts.some((other) => other.nodeCalled(name));
    if (!linksBy && draft.names.list.every(isId)) return undefined;
    const ends = [...new Set([...draft.namesAt('source'), ...draft.namesAt('target')])];
    const ids = ends.filter(isId).length;
    const [{ nodes, shared, count }] = (this.indexes ??= this.build())
      .map((index) => ({ ...index, count: ends.filter((name) => index.nodes.has(name)).length }))
      .sort((a, b) => b.count - a.count);
    if (!linksBy && count <= ids) {
      const label = ends.find((name) => nodes.has(name) && !isId(name));
      const advice = 'is the label of a node, but edges are read as naming ids; for labels, use --links-by label';
      if (label !== undefined) remarks.warn(`${draft.path}: the edge end ${shown(label)} ${advice}`);
      return undefined;
    }
    const remark = `${draft.path}: edges name nodes by their labels; to read them as ids, use --links-by key`;
    if (ids === 0 || linksBy) remarks.note(remark);
    else remarks.warn(remark);
    const unclear = ends.find((name) => shared.has(name));
    if (unclear !== undefined) {
      remarks.warn(`${draft.path}: several nodes have the label ${shown(unclear)}; its edges go to the first`);
    }
    return nodes;
  }

  private build(): NonNullable<LabelIndex['indexes']> {
    return OTHER_NAMES.map((nameOf) => {
      const [nodes, shared] = [new Map<string, DraftNode>(), new Set<string>()];
      for (const node of this.drafts.flatMap((draft) => draft.nodes)) {
        const name = nameOf(node);
        if (typeof name !== 'string') continue;
        if (nodes.has(name)) shared.add(name);
        else nodes.set(name, node);
      }
      return { nodes, shared };
    });
  }
}

export const isWholeFloat = (name: string): boolean => name.endsWith('.0') && /^-?\d+\.0$/.test(name);

/** Whether one column of ends has 7.0 where another has 7, as pandas writes a column that has had a gap. */
export function mixesFloatEnds(drafts: Draft[]): boolean {
  if (!drafts.some(({ names }) => names.list.some(isWholeFloat))) return false;
  const columns = drafts
    .flatMap((draft) => [draft.namesAt('source'), draft.namesAt('target')])
    .filter((names) => names.length > 0);
  const hasAll = (test: (name: string) => boolean): boolean => columns.some((names) => names.every(test));
  return hasAll(isWholeFloat) && hasAll((name) => /^-?\d+$/.test(name));
}
