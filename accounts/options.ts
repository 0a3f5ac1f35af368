/** Who may sign in, and how. In its own file because it is a public type, and must bring no others with it. */
export interface SignInOptions {
  requireAuth?: boolean;
  /** Keys: hex, npub, or `jwt:` and a subject. */
  users?: string[] | 'anyone';
  powerUsers?: string[];
  apiKey?: string;
  /** How long a token lasts. */
  tokenSeconds?: number;
  /** Accepts this OpenID provider's JWTs. Needs `jwtAudience`. */
  jwtIssuer?: string;
  jwtAudience?: string;
  /** Where the keys for JWTs are, in place of OpenID discovery. */
  jwksUrl?: string;
  /** Accepts JWTs signed with this secret (HS256), of 32 bytes or more. */
  jwtSecret?: string;
  /** The client id with which the viewer signs in at `jwtIssuer`. */
  oidcClientId?: string;
  /** The path of a JSON file of access rules. */
  access?: string;
}
