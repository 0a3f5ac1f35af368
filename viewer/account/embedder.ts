/** Takes a JWT from the page that holds the viewer in a frame. docs/viewer.md has the two messages. */
import { SievecastError } from '../../client/index.js';
import { claimsOf } from '../../client/jwt-renewal.js';
import { jwtSignIn, type SignIn } from './sign-in.js';

const ANSWER_MS = 10_000;

/** `signedIn` is called for the first token, and for any that comes unasked or is another user's. */
export function listenToEmbedder(allowedOrigins: string[], signedIn: (signIn: SignIn) => void): void {
  let answered: ((token: string) => void) | undefined;
  let subject: unknown;
  // The request contains no secret, so it may go to a parent of any origin.
  const ask = (): void => parent.postMessage({ type: 'sievecast:token-request' }, '*');
  const renew = (): Promise<string> =>
    new Promise<string>((resolve, reject) => {
      answered = resolve;
      setTimeout(reject, ANSWER_MS, new SievecastError('auth_failed', 'the page around the viewer sent no new token'));
      ask();
    }).finally(() => (answered = undefined));

  addEventListener('message', ({ source, origin, data }) => {
    // "*" in the allowed origins lets any page read an open graph, but not supply a token.
    const isAllowed = origin === location.origin || (origin !== 'null' && allowedOrigins.includes(origin));
    if (source !== parent || !isAllowed || data?.type !== 'sievecast:token' || typeof data.token !== 'string') return;
    const { sub } = claimsOf(data.token);
    if (answered && sub === subject) return answered(data.token);
    subject = sub;
    signedIn({ ...jwtSignIn(data.token, renew), forget: () => {} });
  });
  ask();
}
