import { connect, SievecastError, type Client, type FilterInput } from '../client/index.js';
import type { Account } from './account/account.js';
import type { AccountDialog } from './account/dialog.js';
import { readLink } from './address.js';
import { byId } from './dom.js';
import { reportFailure, sentenceOf, setNotice } from './notices.js';
import type { Schema } from './schema.js';
import type { Styling } from './styling/styling.js';

const RETRY_MS = 3000;

/** Retries until it is connected, handling an expired token, a bad link, a private graph or an outage. */
export async function firstConnection(
  account: Account,
  dialog: AccountDialog,
  schema: Schema,
  styling: Styling,
): Promise<Client> {
  const signIn: [string, () => void] = ['Sign in', () => dialog.open()];
  const nextSignIn = (): Promise<void> =>
    new Promise((resolve) => {
      // Loading the schema tests the sign-in, so that the dialog can show a refusal.
      account.onSignIn = () => schema.load().then(resolve);
    });
  let linkRefused = false;
  for (;;) {
    let filter: FilterInput | undefined;
    let tried = account.current;
    try {
      await account.start();
      tried = account.current;
      const link = readLink();
      filter = linkRefused ? undefined : link.filter;
      styling.chosen = { colour: link.colour, size: link.size };
      await schema.load();
      const client = await connect('wss', { filter, credentials: tried?.credentials, attributes: styling.attributes });
      setNotice('connection', undefined);
      if (account.current === tried) return client;
      client.close();
    } catch (error) {
      const code = error instanceof SievecastError ? error.code : undefined;
      if (account.current !== tried) continue;
      if (tried && (code === 'auth_failed' || code === 'auth_required' || code === 'forbidden')) {
        account.forget();
        reportFailure(
          code === 'forbidden' ? 'This account may not see the graph.' : 'Your sign-in has ended.',
          error,
          signIn,
        );
      } else if (filter && (code === 'invalid_filter' || code === 'invalid_message' || code === 'too_large')) {
        linkRefused = true;
        reportFailure('The link’s filter was refused.', error);
      } else if (code === 'auth_required') {
        const text = account.provider ? 'Sign in to see it.' : 'Sign in with a key that this server lists.';
        setNotice('connection', { title: 'This graph is private.', text, action: signIn, central: true });
        byId('counts').textContent = 'Sign in to see the graph';
        byId('connection').textContent = 'Signed out';
        await nextSignIn();
        setNotice('failure', undefined);
      } else {
        const text = `${sentenceOf(error)} Trying again. Behind a proxy, check that it passes WebSockets on, and --public-url.`;
        setNotice('connection', { title: 'No connection.', text, central: true });
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
  }
}
