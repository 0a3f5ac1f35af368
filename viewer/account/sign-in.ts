import type { Credentials } from '../../client/index.js';

/** A sign-in, by whichever means. It serves both the socket and HTTP. */
export interface SignIn {
  name: string;
  /** What the server's lists call this user. */
  key: string;
  credentials: Credentials;
  bearer(): Promise<string>;
  /** Missing where another page decides who is signed in. */
  signOut?: () => Promise<void>;
  /** For when the server no longer takes it. */
  forget(): void;
}
