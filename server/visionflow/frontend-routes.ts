import { z } from 'zod';
import type { SavedFilter } from '../../graph/filter/filter.js';
import { scoreSchema } from '../../protocol/filter-schema.js';
import { graphDataRoute } from '../http/graph-routes.js';
import { REPLIES } from '../http/reply-schemas.js';
import { route, validated, type Call, type Route } from '../http/route.js';
import type { HttpServices } from '../http/services.js';
import { withScores } from './scores.js';

const flag = z.boolean('must be true or false');
const NODE_FILTER = z.object(
  {
    enabled: flag,
    qualityThreshold: scoreSchema(),
    authorityThreshold: scoreSchema(),
    filterByQuality: flag,
    filterByAuthority: flag,
    filterMode: z.string('must be "and" or "or"').regex(/^(and|or)$/i, 'must be "and" or "or"'),
  },
  'must be an object',
);
const CHANGES = NODE_FILTER.partial();
const SETTINGS = z.object({
  nodeFilter: NODE_FILTER,
  visual: z.object({ embeddingCloud: z.object({ enabled: z.literal(false) }) }),
});

function nodeFilterOf(filter: SavedFilter): z.infer<typeof NODE_FILTER> {
  return {
    enabled: filter.enabled,
    qualityThreshold: filter.quality_threshold,
    authorityThreshold: filter.authority_threshold,
    filterByQuality: filter.filter_by_quality,
    filterByAuthority: filter.filter_by_authority,
    // Under "or", the frontend counts a test that is off as passed, and so would hide nothing.
    filterMode: filter.filter_by_quality && filter.filter_by_authority ? filter.filter_mode : 'and',
  };
}

function changed(filter: SavedFilter, changes: z.infer<typeof CHANGES>): object {
  const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
  return { ...filter, ...Object.fromEntries(Object.entries(changes).map(([name, value]) => [snakeCase(name), value])) };
}

/** The route table as VisionFlow's frontend expects it. Its settings are the saved filter under other names. */
export function withFrontendRoutes(table: Route[], services: HttpServices): Route[] {
  const [getSaved, putSaved] = ['getSavedFilter', 'putSavedFilter'].map((name) =>
    table.find((row) => row.name === name)!,
  );
  const savedFilter = async (call: Call): Promise<SavedFilter> => (await getSaved.handle(call)) as SavedFilter;
  const graphData: Route = {
    ...graphDataRoute(services, { open: '{"success":true,"data":{', close: '}}', metadata: withScores }),
    reply: z.object({ success: z.literal(true), data: REPLIES.GraphData }),
  };
  return [
    ...table.map((row) => (row.name === graphData.name ? graphData : row)),
    route({
      method: 'GET',
      path: '/api/settings/node-filter',
      name: 'getNodeFilter',
      summary: "The score tests of the user's saved filter, or else of the default one",
      access: 'user',
      reply: NODE_FILTER,
      handle: async (call) => nodeFilterOf(await savedFilter(call)),
    }),
    route({
      method: 'PUT',
      path: '/api/settings/node-filter',
      name: 'putNodeFilter',
      summary: "Change the score tests of the user's saved filter, and keep its other fields",
      access: 'user',
      body: { schema: CHANGES, parse: (value) => validated(CHANGES, value), limit: 'maxMessageBytes' },
      reply: NODE_FILTER,
      errors: putSaved.errors,
      async handle(call) {
        const body = await putSaved.body!.parse(changed(await savedFilter(call), call.body));
        return nodeFilterOf((await putSaved.handle({ ...call, body })) as SavedFilter);
      },
    }),
    route({
      method: 'GET',
      path: '/api/settings/all',
      name: 'getSettings',
      summary: "All of the frontend's settings that the server keeps",
      access: 'user',
      reply: SETTINGS,
      handle: async (call) => ({
        nodeFilter: nodeFilterOf(await savedFilter(call)),
        visual: { embeddingCloud: { enabled: false } },
      }),
    }),
  ];
}
