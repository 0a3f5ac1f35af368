import type { Client, SievecastError } from '../client/index.js';
import { AccountDialog } from './account-dialog.js';
import { Account } from './account.js';
import { Api } from './api.js';
import { Details } from './details.js';
import { byId } from './dom.js';
import { FilterDraft } from './filter-draft.js';
import { dropLinkedFilter } from './filter-link.js';
import { firstConnection, readLink } from './first-connection.js';
import { mountLegend } from './legend.js';
import { reportFailure, setNotice } from './notices.js';
import { Overview } from './overview.js';
import { mountPanel } from './panel/panel.js';
import { mountSearch } from './search.js';
import { mountPointer } from './render/pointer.js';
import { Renderer } from './render/renderer.js';
import { mountStatus } from './status.js';

const account = new Account();
const dialog = new AccountDialog(account);
const api = new Api(() => account.authorization);

function followAccount(client: Client): void {
  dialog.onSession = async (session) => {
    await client.signIn(session);
    setNotice('failure', undefined);
  };
  client.on('user', (user) => {
    if (!user) account.forget();
    dialog.refresh();
  });
  client.on('error', (error) => {
    if (error.code.startsWith('auth_'))
      reportFailure('Your sign-in has ended.', error, ['Sign in', () => dialog.open()]);
    else reportFailure(error.code === 'save_failed' ? 'Your filter was not saved.' : 'Something went wrong.', error);
  });
  client.on('state', (state) => {
    if (state !== 'closed') return;
    const action: [string, () => void] = ['Reload', () => location.reload()];
    setNotice('connection', { title: 'The server will not take this connection back.', action, central: true });
  });
}

function followLink(draft: FilterDraft): void {
  let linked = JSON.stringify(draft.value);
  draft.onChange(() => JSON.stringify(draft.value) !== linked && dropLinkedFilter());
  addEventListener('hashchange', () => {
    const filter = readLink();
    linked = '';
    if (filter) draft.replace(filter);
  });
}

function explainRefusedDrag(client: Client, error: SievecastError): void {
  const needsKey = error.code === 'auth_required' || error.code === 'forbidden';
  const label = client.user ? 'Show my key' : 'Sign in';
  reportFailure('The node was not moved.', error, needsKey ? [label, () => dialog.open()] : undefined);
}

function mountRenderer(client: Client, draft: FilterDraft, overview: Overview, details: Details): void {
  const canvas = byId<HTMLCanvasElement>('canvas');
  const context = canvas.getContext('webgl2', { alpha: false, antialias: true });
  if (!context) {
    byId('picture').classList.add('undrawn');
    const text =
      'Turn on hardware acceleration in its settings, or try another browser. The filter, the counts and search still work.';
    const action: [string, () => void] = ['Search the graph', () => byId('search-text').focus()];
    return setNotice('webgl', { title: 'This browser has no WebGL 2.', text, action, central: true });
  }
  const renderer = new Renderer(canvas, context, client, draft, overview);
  details.onInspect = (id, reveal) => renderer.mark(id, reveal);
  mountLegend(overview, (colour) => renderer.spotlight(colour));
  mountPointer(canvas, renderer, client, {
    click: (node) => details.inspect(node),
    refused: (error) => explainRefusedDrag(client, error),
  });
}

const client = await firstConnection(account, dialog);
const draft = new FilterDraft(client);
const overview = new Overview(client, api);
followAccount(client);
followLink(draft);
await overview.refresh();

const details = new Details(client, draft, overview);
mountPanel({ client, draft, overview, api });
mountSearch(api, overview, (node) => details.visit(node));
mountRenderer(client, draft, overview, details);
mountStatus(client, draft);
