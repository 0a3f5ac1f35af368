import { call } from '../api.js';
import { reportFailure } from '../notices.js';
import { listenToEmbedder } from './embedder.js';
import { storedNostrSignIn } from './nostr.js';
import { Provider, type ProviderSettings } from './provider.js';
import type { SignIn } from './sign-in.js';

/** How long to wait for a token from the embedding page. Waiting avoids loading the graph twice. */
const EMBEDDER_WAIT_MS = 400;

/** Who is signed in. */
export class Account {
  current?: SignIn;
  provider?: Provider;
  /** Applies a new sign-in to the connection. If it rejects, the sign-in fails. */
  onSignIn: (signIn: SignIn) => Promise<unknown> = async () => {};
  onChange: () => void = () => {};
  private started = false;
  private expired?: SignIn;

  async authorization(): Promise<string | undefined> {
    return this.current && `Bearer ${await this.current.bearer()}`;
  }

  /** Fetches the server's sign-in methods, and resumes a pending or earlier sign-in. */
  async start(): Promise<void> {
    if (this.started) return;
    const config = await call<{ oidc: ProviderSettings | null; allowedOrigins: string[] }>('GET', 'api/auth/config');
    this.started = true;
    this.provider = config.oidc ? new Provider(config.oidc) : undefined;
    const resumed = await this.provider
      ?.resume()
      .catch((error: unknown) => reportFailure('The sign-in was refused.', error));
    this.current = resumed ?? storedNostrSignIn();
    this.onChange();
    if (parent === window) return;
    await new Promise<void>((resolve) => {
      setTimeout(resolve, EMBEDDER_WAIT_MS);
      listenToEmbedder(config.allowedOrigins, (signIn) => {
        this.adopt(signIn).catch((error: unknown) => reportFailure('The sign-in was refused.', error));
        resolve();
      });
    });
  }

  async adopt(signIn: SignIn): Promise<void> {
    this.current = signIn;
    try {
      await this.onSignIn(signIn);
    } catch (error) {
      this.forget();
      throw error;
    }
    this.onChange();
  }

  /** An expired JWT, as after a laptop's sleep, signs the socket out until the client has a new one. */
  followSocket(isSignedIn: boolean): void {
    if (isSignedIn) {
      this.current ??= this.expired;
      return this.onChange();
    }
    this.expired = this.current;
    this.forget();
  }

  forget(): void {
    this.current?.forget();
    this.current = undefined;
    this.onChange();
  }
}
