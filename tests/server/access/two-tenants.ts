import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../../support/cleanup.js';

const node = (id: number, metadata_id: string, at: number, metadata: object) => ({
  id,
  metadata_id,
  x: at,
  y: at,
  z: at,
  metadata,
});

/** Tenant a has the nodes 1 and 2, of which 2 is public. Tenant b has 3 and 4. */
export const TWO_TENANTS = {
  nodes: [
    node(1, 'a1', 0, { tenant: 'a', salary: 1 }),
    node(2, 'a2', -100, { tenant: 'a', public: true }),
    node(3, 'b1', 50, { tenant: 'b', salary: 2 }),
    node(4, 'b2', 100, { tenant: 'b' }),
  ],
  edges: [
    { source: 1, target: 2 },
    { source: 1, target: 2, edge_type: 'PAYS' },
    { source: 2, target: 3 },
    { source: 3, target: 4 },
  ],
};

export const TENANTS = {
  when: { tenant: { $exists: true } },
  nodes: { tenant: { $claim: 'tenant' } },
  edges: "edge_type != 'PAYS'",
  hidden_attributes: ['salary'],
  drag: true,
};
export const GUESTS = { nodes: 'public = true' };

export function twoTenantsFile() {
  const path = join(temporaryFolder(), 'graph.json');
  writeFileSync(path, JSON.stringify(TWO_TENANTS));
  return path;
}
