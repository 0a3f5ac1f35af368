import type { Signer } from '../../client/index.js';
import { button, byId, closeButton, el, fill, hint, type Child } from '../dom.js';
import { sentenceOf } from '../notices.js';
import type { Account } from './account.js';
import { extensionSigner, ownNpub, ownSigner, signInWithNostr } from './nostr.js';
import type { SignIn } from './sign-in.js';

export class AccountDialog {
  private readonly dialog = byId<HTMLDialogElement>('account');

  constructor(private readonly account: Account) {
    const opener = byId('account-button');
    opener.onclick = () => this.open();
    account.onChange = () => {
      opener.textContent = opener.title = account.current?.name ?? 'Sign in';
      opener.ariaLabel = account.current ? 'Account' : null;
    };
  }

  open(problem?: string): void {
    const { current } = this.account;
    fill(
      this.dialog,
      el('h2', {}, current ? 'Signed in' : 'Sign in'),
      problem && el('p', { className: 'problem', role: 'alert' }, problem),
      ...(current ? this.signedIn(current) : this.signedOut(problem !== undefined)),
      closeButton('Close', () => this.dialog.close()),
    );
    if (this.dialog.open) this.dialog.querySelector('button')?.focus();
    else this.dialog.showModal();
  }

  private signedIn({ key, signOut }: SignIn): Child[] {
    const leave = async (): Promise<void> => {
      try {
        await signOut!();
        this.account.forget();
        // Without the fragment, which holds this user's filter.
        history.replaceState(null, '', location.pathname);
        location.reload();
      } catch (error) {
        this.open(`Signing out failed. ${sentenceOf(error)}`);
      }
    };
    return [
      el('p', {}, 'Your filter is saved as you change it. This server knows you as'),
      el('code', {}, key),
      signOut && button('Sign out', leave),
    ];
  }

  private signedOut(refused: boolean): Child[] {
    const { provider } = this.account;
    const extension = extensionSigner();
    const npub = ownNpub();
    const withKey = (signer: Signer): Promise<void> =>
      this.attempt(async () => this.account.adopt(await signInWithNostr(signer)));
    const nostr = [
      extension && button('Use my browser extension', () => withKey(extension), provider ? '' : 'primary'),
      button(
        npub ? 'Use this browser’s key' : 'Make a key in this browser',
        () => withKey(ownSigner()),
        extension || provider ? '' : 'primary',
      ),
      hint('That key never leaves this browser, and is lost if you clear the site’s data.'),
      !extension && hint('To use a key of your own, install a NIP-07 extension.'),
      ...(refused && npub
        ? [el('p', {}, 'Whoever runs this server can add this browser’s key to --users:'), el('code', {}, npub)]
        : []),
    ];
    if (!provider) {
      const text =
        'Signing in saves your filter, and lets listed users move nodes for everyone. It takes a Nostr key and no password.';
      return [el('p', {}, text), ...nostr];
    }
    return [
      el('p', {}, 'Signing in shows what your account may see, and saves your filter.'),
      button(`Continue with ${provider.host}`, () => this.attempt(() => provider.begin()), 'primary'),
      el('details', {}, el('summary', {}, 'Use a Nostr key instead'), el('div', {}, ...nostr)),
    ];
  }

  private async attempt(signIn: () => Promise<void>): Promise<void> {
    for (const control of this.dialog.querySelectorAll<HTMLButtonElement>('button:not(.close)'))
      control.disabled = true;
    try {
      await signIn();
      this.dialog.close();
    } catch (error) {
      this.open(`The sign-in was refused. ${sentenceOf(error)}`);
    }
  }
}
