/** A node as the properties of a `GraphNode`, and back. Reading is lenient, since other programs write them too. */
import {
  SCORE_FIELDS,
  scoreInMetadata,
  AXES,
  type Metadata,
  type NodeInput,
  type NodeRecord,
} from '../../graph/records.js';
import { isPlaced } from '../store.js';
import { metadataIn, numberIn, textIn } from './values.js';

export type Properties = Record<string, unknown>;
type Attributes = Omit<NodeInput, 'id' | 'metadata_id'>;

const TEXTS = ['label', 'node_type', 'namespace', 'domain', 'modified_at'] as const;
const FIELDS = [...TEXTS, ...SCORE_FIELDS, 'metadata', ...AXES] as const;

/** Cypher for the list that `attributesFrom` reads. A list is a third of a map's size on the wire. */
export const FIELD_LIST = `[${FIELDS.map((field) => `n.${field}`).join(', ')}]`;

/** A value in `metadata` that is not a valid score is renamed to `original_<field>`. */
function scoreFrom(metadata: Metadata, field: (typeof SCORE_FIELDS)[number]): number | undefined {
  try {
    return scoreInMetadata('', metadata, field);
  } catch {
    metadata[`original_${field}`] = metadata[field];
    delete metadata[field];
    return undefined;
  }
}

export function attributesFrom(values: unknown[]): Attributes {
  const node: Attributes = {};
  let at = 0;
  for (const field of TEXTS) node[field] = textIn(values[at++]);
  for (const field of SCORE_FIELDS) {
    const score = numberIn(values[at++]);
    node[field] = score !== undefined && score >= 0 && score <= 1 ? score : undefined;
  }
  node.metadata = metadataIn(values[at++]);
  for (const axis of AXES) node[axis] = numberIn(values[at++]);
  if (node.metadata) for (const field of SCORE_FIELDS) node[field] ??= scoreFrom(node.metadata, field);
  return node;
}

function attributeProperties(node: Attributes): Properties {
  const properties: Properties = {};
  for (const field of [...TEXTS, ...SCORE_FIELDS]) if (node[field] !== undefined) properties[field] = node[field];
  if (node.metadata !== undefined) properties.metadata = JSON.stringify(node.metadata);
  return properties;
}

export function newProperties(node: NodeRecord): Properties {
  const properties = attributeProperties(node);
  properties.id = BigInt(node.id);
  properties.metadata_id = node.metadata_id;
  for (const axis of AXES) if (node[axis] !== undefined) properties[axis] = node[axis];
  return properties;
}

/** Returns only changed properties, so that values which were read leniently are not rewritten. Null removes one. */
export function changedProperties(stored: Attributes, node: NodeRecord): Properties {
  const [before, after] = [attributeProperties(stored), attributeProperties(node)];
  const changed: Properties = {};
  for (const field of [...TEXTS, ...SCORE_FIELDS, 'metadata']) {
    if (before[field] !== after[field]) changed[field] = after[field] ?? null;
  }
  // The stored scores may have come from the metadata that is being replaced.
  if ('metadata' in changed) for (const field of SCORE_FIELDS) if (field in after) changed[field] = after[field];
  if (isPlaced(node)) for (const axis of AXES) if (stored[axis] !== node[axis]) changed[axis] = node[axis] ?? null;
  return changed;
}
