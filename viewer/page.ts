import type { Client } from '../client/index.js';
import type { Api } from './api.js';
import type { FilterDraft } from './filter-draft.js';
import type { Schema } from './schema.js';
import type { Styling } from './styling/styling.js';

/** The state that every part of the page works on. */
export interface Page {
  client: Client;
  api: Api;
  schema: Schema;
  draft: FilterDraft;
  styling: Styling;
}
