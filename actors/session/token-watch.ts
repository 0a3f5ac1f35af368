import type { Accounts, Identity } from '../../accounts/accounts.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Calls `onEnd` once if the identity's token is signed out or expires. Returns a function that stops watching. */
export function watchToken(accounts: Accounts, { token }: Identity, onEnd: (cause: string) => void): () => void {
  if (!token) return () => {};
  let timer: NodeJS.Timeout | undefined;
  const stopListening = accounts.onSignOut((hash) => hash === token.hash && end('the token was signed out'));
  function stop(): void {
    clearTimeout(timer);
    stopListening();
  }
  function end(cause: string): void {
    stop();
    onEnd(cause);
  }
  function awaitExpiry(expiresAt: number): void {
    const check = (): void => (Date.now() >= expiresAt ? end('the token has expired') : awaitExpiry(expiresAt));
    timer = setTimeout(check, Math.min(Math.max(0, expiresAt - Date.now()), LONGEST_TIMER_MS)).unref();
  }
  awaitExpiry(token.expiresAt);
  return stop;
}
