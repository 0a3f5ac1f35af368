import { GraphError } from '../../graph/records.js';
import type { DraftNode } from '../mapping/mapping.js';
import { smallInteger } from '../mapping/values.js';
import type { Reading } from '../reader.js';
import { shown } from '../remarks.js';

/** Keys for nodes that have no id: their names or labels, if these are all text and unique. */
function ownNames(nodes: DraftNode[], labelsAreText: boolean): string[] | undefined {
  const names = nodes.map((node) => node.metadata?.name ?? (labelsAreText ? node.label : undefined));
  const isUsable =
    names.every((name) => typeof name === 'string' && name !== '') && new Set(names).size === names.length;
  return isUsable ? (names as string[]) : undefined;
}

interface NodesSeen {
  labelsAreText: boolean;
  /** Whether every node has a `metadata_id` that is text, and none an `id`. */
  keysAreText: boolean;
  mayBeExport: boolean;
}

/** Decides, after a JSON file is read, whether its links refer to nodes by key or by index in the node list. */
export function resolveLinks({ draft, remarks, options }: Reading, seen: NodesSeen): void {
  const { listed, names } = draft;
  let { nodes } = draft;
  if (nodes.length === 0) return;
  const hasId = (node: DraftNode): boolean => (node.id ?? node.metadata_id) !== undefined;
  const hasIds = nodes.some(hasId);
  if (hasIds && !nodes.every(hasId)) {
    const fault = `node ${nodes.findIndex((node) => !hasId(node)) + 1} of ${nodes.length} has no id, though others have`;
    const kept = nodes.filter(hasId);
    // Skipping a node would shift the indexes that links may refer to.
    if (kept.length * 2 <= nodes.length || (draft.endsAreNumbers && kept.some(({ id }) => typeof id !== 'number'))) {
      throw new GraphError(fault, 'id');
    }
    remarks.warnAboutFile(`${fault}; ${nodes.length - kept.length} such nodes are skipped`);
    nodes = draft.nodes = kept;
  }
  if (seen.keysAreText && draft.endsAreNumbers && draft.edgeCount > 0 && options.linksBy === undefined) {
    // An export's links refer to ids. With those removed, reading the numbers as keys or indexes would be wrong.
    if (seen.mayBeExport || listed.includes(undefined)) {
      throw new GraphError(
        'links name nodes by number, but nodes have only a metadata_id: their ids seem to have been removed; ' +
          'if the numbers are keys or places in the node list, use --links-by key or --links-by index',
        'id',
      );
    }
  }
  const keys = hasIds ? undefined : ownNames(nodes, seen.labelsAreText);
  const unlisted = names.list.filter((_, code) => listed[code] === undefined);
  const areWhole = unlisted.length > 0 && unlisted.every((name) => smallInteger(name) !== -1);
  const hasNumberKeys = (keys ?? names.list.filter((_, code) => listed[code])).some(
    (name) => smallInteger(name) !== -1,
  );
  const looksIndexed =
    areWhole && (hasIds ? draft.endsAreNumbers && !hasNumberKeys : draft.endsAreNumbers || !hasNumberKeys);
  const byIndex = options.linksBy === undefined ? looksIndexed : options.linksBy === 'index';

  if (!hasIds) {
    if (!keys && !byIndex && draft.edgeCount > 0) {
      throw new GraphError(
        `links name nodes such as ${shown(unlisted[0])}, but nodes have no id; name it with --map id=NAME`,
        'id',
      );
    }
    remarks.note(`nodes have no id, so their ${keys ? 'names' : 'places in the list'} are their keys`);
    nodes.forEach((node, at) => (node.metadata_id = keys?.[at] ?? String(at)));
    if (!byIndex) for (const node of nodes) draft.list(node, node.metadata_id!);
  }
  if (byIndex) {
    remarks.note('links name their ends by place in the node list, counted from 0');
    names.list.forEach((name, code) => {
      const node = nodes[smallInteger(name)];
      if (node !== undefined) listed[code] = node;
      else if (listed[code] === undefined) {
        throw new GraphError(
          `a link ends at place ${shown(name)} of a list of ${nodes.length} nodes; if that is a key, use --links-by key`,
        );
      }
    });
  } else if (
    !options.linksBy &&
    areWhole &&
    draft.endsAreNumbers &&
    unlisted.every((name) => Number(name) < nodes.length)
  ) {
    remarks.warnAboutFile('links are read as naming ids; if they name places in the node list, use --links-by index');
  }
}
