import { z } from 'zod';
import { resolveFilter, type FilterInput, type SavedFilter } from '../../graph/filter/filter.js';
import { SievecastError } from '../../protocol/errors.js';
import { filterSchema, parseFilter } from '../../protocol/filter-schema.js';
import { REPLIES } from './reply-schemas.js';
import { route, validated, type BodyRule, type Call, type Route } from './route.js';
import type { HttpServices } from './services.js';
import { keySchema } from './write-routes.js';

const AUTH_CONFIG = z.object({
  requireAuth: z.boolean(),
  oidc: z.object({ issuer: z.string(), clientId: z.string(), audience: z.string() }).nullable(),
  allowedOrigins: z.array(z.string()),
});

function pubkeyOf({ identity }: Call): string {
  if (identity?.pubkey !== undefined) return identity.pubkey;
  throw new SievecastError('forbidden', 'the API key is no user: this route needs a token or a signed event');
}

export function accountRoutes({ accounts, gate, engine, limits, defaultFilter }: HttpServices): Route[] {
  const presetName = keySchema(limits);
  const filterBody: BodyRule<FilterInput> = {
    schema: filterSchema(limits),
    parse: (value) => parseFilter(value, limits).input,
    // Anyone may sign in, and a filter need be no larger here than on a socket.
    limit: 'maxMessageBytes',
  };
  const withDefaults = ({ grant }: Call, input: FilterInput): Promise<SavedFilter> =>
    engine.reader.read(grant!.scope, function* (scope) {
      return scope.toSavedFilter(resolveFilter(input, yield* scope.hasQualityScores()));
    });

  return [
    route({
      method: 'GET',
      path: '/api/auth/config',
      name: 'getAuthConfig',
      summary: 'Whether and where a page must sign in',
      access: 'all',
      reply: AUTH_CONFIG,
      handle: () => ({
        requireAuth: accounts.requireAuth,
        oidc: accounts.oidc,
        allowedOrigins: [...gate.allowedOrigins],
      }),
    }),
    route({
      method: 'POST',
      path: '/api/auth/nostr',
      name: 'signIn',
      summary: 'Trade a NIP-98 event for a token',
      access: 'event',
      reply: REPLIES.Token,
      errors: ['limit_reached'],
      handle: (call) => accounts.issueToken(pubkeyOf(call)),
    }),
    route({
      method: 'DELETE',
      path: '/api/auth/nostr',
      name: 'signOut',
      summary: "End the token that is given, or with an event, all of the user's tokens",
      access: 'user',
      reply: REPLIES.Status,
      async handle(call) {
        await accounts.signOut({ ...call.identity!, pubkey: pubkeyOf(call) });
        return { status: 'ok' };
      },
    }),
    route({
      method: 'GET',
      path: '/api/settings/user/filter',
      name: 'getSavedFilter',
      summary: "The user's saved filter, or the server's default filter if there is none",
      access: 'user',
      reply: REPLIES.SavedFilter,
      handle: async (call) => (await accounts.loadFilter(pubkeyOf(call))) ?? withDefaults(call, defaultFilter),
    }),
    route({
      method: 'PUT',
      path: '/api/settings/user/filter',
      name: 'putSavedFilter',
      summary: "Replace the user's saved filter",
      access: 'user',
      body: filterBody,
      reply: REPLIES.SavedFilter,
      errors: ['invalid_filter', 'limit_reached', 'save_failed'],
      async handle(call) {
        const filter = await withDefaults(call, call.body);
        await accounts.saveFilter(pubkeyOf(call), filter);
        accounts.countFilter(filter);
        return filter;
      },
    }),
    route({
      method: 'GET',
      path: '/api/presets',
      name: 'listPresets',
      summary: 'The named filters that the caller may use',
      access: 'readers',
      reply: REPLIES.Presets,
      async handle({ grant: { presets: allowed } }) {
        return {
          presets: (await accounts.listPresets()).filter(({ name }) => allowed === 'all' || allowed.includes(name)),
        };
      },
    }),
    route({
      method: 'PUT',
      path: '/api/presets/{name}',
      name: 'putPreset',
      summary: 'Add or replace a named filter',
      access: 'power',
      body: filterBody,
      reply: REPLIES.Preset,
      errors: ['invalid_filter', 'limit_reached', 'save_failed'],
      async handle(call) {
        const { parameter, body } = call;
        const preset = { name: validated(presetName, parameter, 'name'), filter: await withDefaults(call, body) };
        await accounts.putPreset(preset.name, preset.filter);
        return preset;
      },
    }),
    route({
      method: 'DELETE',
      path: '/api/presets/{name}',
      name: 'deletePreset',
      summary: 'Remove a named filter',
      access: 'power',
      reply: REPLIES.Status,
      errors: ['unknown_preset', 'save_failed'],
      async handle({ parameter: name }) {
        if (await accounts.deletePreset(name)) return { status: 'ok' };
        throw new SievecastError('unknown_preset', `no preset is called ${JSON.stringify(name)}`);
      },
    }),
    route({
      method: 'GET',
      path: '/api/analytics/filters',
      name: 'getFilterAnalytics',
      summary: 'Which fields, values and presets are used most',
      access: 'power',
      reply: REPLIES.FilterAnalytics,
      handle: () => accounts.analytics(),
    }),
  ];
}
