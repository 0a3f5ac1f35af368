import { DIALECTS } from '../../support/peer.js';
import { serve } from '../../support/server.js';

const graph = { nodes: [1, 2].map((id) => ({ id, plays: id, modified_at: `202${id}-01-01T00:00:00Z` })) };
const UNKNOWN = 'no such name()';

describe.each(['amount of plays()', 'modified_at in milliseconds()'])('the name "%s"', (name) => {
  test.each(DIALECTS)('is to a %s client like any other that no node has', async (dialect) => {
    const server = await serve({ graph, dataDir: null });
    async function outcomeOf(asked: string) {
      const peer = await server.watch(dialect, { rank_by: 'plays', where: "modified_at > '2000-01-01'", max_nodes: 1 });
      const { type, code } = await peer.request({ type: 'select_attributes', nodes: ['plays', asked] });
      return { type, code, metadata: [...peer.nodes.values()].map(({ metadata }) => metadata) };
    }

    const unknown = await outcomeOf(UNKNOWN);
    expect(unknown.metadata).toEqual([{ plays: 2 }]);
    expect(await outcomeOf(name)).toEqual(unknown);
  });
});
