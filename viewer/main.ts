import type { Client } from '../client/index.js';
import { Account } from './account/account.js';
import { AccountDialog } from './account/dialog.js';
import { readLink } from './address.js';
import { Api } from './api.js';
import { edgeTip } from './details/edge-tip.js';
import { NodeCard } from './details/node-card.js';
import { byId } from './dom.js';
import { FilterDraft } from './filter-draft.js';
import { firstConnection } from './first-connection.js';
import { mountHistory } from './history.js';
import { mountLegend } from './legend.js';
import { reportFailure, setNotice } from './notices.js';
import type { Page } from './page.js';
import { mountPanel } from './panel/panel.js';
import { mountPointer } from './render/pointer.js';
import { Renderer } from './render/renderer.js';
import { Schema } from './schema.js';
import { mountSearch } from './search.js';
import { mountShare } from './share.js';
import { mountStatus } from './status.js';
import { Styling } from './styling/styling.js';
import { Table } from './table.js';

type Drawer = 'panel' | 'table';

/** The buttons that open the table and, on a narrow screen, the panel. There they share one place under the picture. */
function mountDrawers(onTable: (open: boolean) => void): void {
  const set = (drawer: Drawer, open: boolean): void => {
    if (document.body.classList.contains(`${drawer}-open`) === open) return;
    document.body.classList.toggle(`${drawer}-open`, open);
    byId(`${drawer}-toggle`).ariaExpanded = String(open);
    if (drawer === 'table') onTable(open);
  };
  for (const drawer of ['panel', 'table'] as const) {
    byId(`${drawer}-toggle`).onclick = () => {
      set(drawer === 'panel' ? 'table' : 'panel', false);
      set(drawer, !document.body.classList.contains(`${drawer}-open`));
    };
  }
}

const account = new Account();
const dialog = new AccountDialog(account);

function followAccount(client: Client): void {
  account.onSignIn = async ({ credentials }) => {
    // The server closed the socket of a private graph. A reload keeps both the view and the sign-in.
    if (client.state === 'closed') return location.reload();
    await client.signIn(credentials);
  };
  client.on('user', (user) => {
    account.followSocket(user !== undefined);
    if (user) setNotice('failure', undefined);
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

function mountRenderer(page: Page, card: NodeCard): Renderer | undefined {
  const canvas = byId<HTMLCanvasElement>('canvas');
  // The shaders smooth their own outlines, for a quarter of what multisampling costs.
  const context = canvas.getContext('webgl2', { alpha: false, antialias: false });
  if (!context) {
    byId('picture').classList.add('undrawn');
    const text =
      'Turn on hardware acceleration in its settings, or try another browser. The filter, the table and search still work.';
    const action: [string, () => void] = ['Search the graph', () => byId('search-text').focus()];
    setNotice('webgl', { title: 'This browser has no WebGL 2.', text, action, central: true });
    return undefined;
  }
  const renderer = new Renderer(canvas, context, page);
  const showLoss = (lost: boolean): void => {
    byId('picture').classList.toggle('lost', lost);
    const action: [string, () => void] = ['Reload', () => location.reload()];
    setNotice('webgl', lost ? { title: 'The browser has taken the GPU away.', action, central: true } : undefined);
  };
  canvas.addEventListener('webglcontextlost', () => showLoss(true));
  canvas.addEventListener('webglcontextrestored', () => showLoss(false));
  const putBack = (): void => {
    renderer.putBack();
    setNotice('drag', undefined);
  };
  card.onInspect = (node, approach) => renderer.mark(node, approach);
  card.onExplore = () => renderer.fit();
  mountLegend(page, (colour) => renderer.spotlight(colour));
  mountPointer(canvas, renderer, page.client, {
    click: (node) => card.inspect(node),
    hoverEdge: edgeTip(page),
    movedLocally: () => setNotice('drag', { title: 'Moved in your picture only.', action: ['Put back', putBack] }),
  });
  return renderer;
}

const api = new Api(() => account.authorization());
const schema = new Schema(api);
const styling = new Styling(schema);
const client = await firstConnection(account, dialog, schema, styling);
const draft = new FilterDraft(client, schema);
const page = { client, api, schema, draft, styling };
followAccount(client);
schema.follow(client);
styling.follow(client);
await draft.rankIfCapped();

const card = new NodeCard(page);
const table = new Table(page, (node) => card.visit(node));
const renderer = mountRenderer(page, card);
mountPanel(page);
mountDrawers((open) => table.setOpen(open));
mountSearch(page, (node) => card.visit(node));
mountStatus(page, renderer?.viewport);
mountShare(page, renderer, mountHistory(page, card, renderer, readLink()));
document.body.classList.remove('loading');
