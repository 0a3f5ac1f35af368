import { errors, jwtVerify, type CryptoKey, type JWSHeaderParameters } from 'jose';
import { SievecastError } from '../protocol/errors.js';
import type { Log } from '../runtime/log.js';
import type { Claims } from './accounts.js';
import { KeySet } from './key-set.js';
import { refusal } from './nip98.js';
import type { SignInOptions } from './options.js';
import { JWT_PREFIX, sha256, type LiveToken } from './tokens.js';

const SECRET_ALGORITHM = 'HS256';
const PUBLIC_KEY_ALGORITHMS = ['RS', 'PS', 'ES']
  .flatMap((family) => [256, 384, 512].map((bits) => family + bits))
  .concat('EdDSA', 'Ed25519');
const KEY_HEADERS = ['jku', 'x5u', 'jwk'] as const;
/** Tokens are used as soon as they are issued, and the provider's clock may be ahead. `exp` gets no leeway. */
const NOT_BEFORE_LEEWAY_SECONDS = 10;
/** 255 is OpenID's limit. A subject becomes a key in the store, so it must be valid Unicode. */
const SUBJECT = /^[^\p{Cc}\p{Cs}]{1,255}$/u;
const LATEST_DATE_MS = 8.64e15;
const EXPIRED = 'the JWT has expired';

/** Checks JWTs. No refusal repeats any part of the token. */
export class JwtVerifier {
  private readonly secret?: Uint8Array;
  private readonly keySet?: KeySet;
  private readonly algorithms: string[];

  constructor(
    private readonly options: SignInOptions,
    log: Log,
  ) {
    const { jwtIssuer: issuer = '', jwksUrl, jwtSecret } = options;
    if (jwtSecret !== undefined) this.secret = new TextEncoder().encode(jwtSecret);
    if (jwksUrl !== undefined) this.keySet = new KeySet({ jwksUrl }, log);
    else if (/^https?:\/\//i.test(issuer)) this.keySet = new KeySet({ issuer }, log);
    this.algorithms = [...(this.secret ? [SECRET_ALGORITHM] : []), ...(this.keySet ? PUBLIC_KEY_ALGORITHMS : [])];
    // Fetch now, so that a wrong URL is logged at once. With a secret, though, the issuer may not be a real URL.
    if (jwksUrl !== undefined || !this.secret) void this.keySet?.refresh();
  }

  async verify(jwt: string): Promise<LiveToken & { claims: Claims }> {
    const { payload: claims } = await jwtVerify(jwt, (header) => this.keyFor(header), {
      algorithms: this.algorithms,
      issuer: this.options.jwtIssuer,
      audience: this.options.jwtAudience,
      requiredClaims: ['sub', 'exp'],
      clockTolerance: NOT_BEFORE_LEEWAY_SECONDS,
    }).catch((error: unknown) => {
      throw error instanceof SievecastError ? error : refusal(this.reasonOf(error));
    });
    const expiresAt = Math.min(Math.floor(claims.exp! * 1000), LATEST_DATE_MS);
    if (expiresAt <= Date.now()) throw refusal(EXPIRED);
    if (typeof claims.sub !== 'string' || !SUBJECT.test(claims.sub)) {
      throw refusal("the JWT's sub must be a text of 1 to 255 printable characters");
    }
    // The signature is left out, because anyone can alter an ECDSA signature into another valid one.
    const hash = JWT_PREFIX + sha256(jwt.slice(0, jwt.lastIndexOf('.')));
    return { hash, pubkey: JWT_PREFIX + claims.sub, expiresAt, claims };
  }

  close(): void {
    this.keySet?.close();
  }

  /** jose has already checked the algorithm against `algorithms`, so the matching kind of key exists. */
  private async keyFor(header: JWSHeaderParameters): Promise<CryptoKey | Uint8Array> {
    const named = KEY_HEADERS.find((name) => header[name] !== undefined);
    if (named) throw refusal(`the JWT names a key of its own (${named}): only the configured keys count`);
    return header.alg === SECRET_ALGORITHM ? this.secret! : this.keySet!.keyFor(header);
  }

  private reasonOf(error: unknown): string {
    if (error instanceof errors.JWTExpired) return EXPIRED;
    if (error instanceof errors.JWSSignatureVerificationFailed) return "the JWT's signature is not valid";
    if (error instanceof errors.JWKSNoMatchingKey) return "the JWT's signature is by an unknown key id";
    if (error instanceof errors.JWKSMultipleMatchingKeys) return 'the JWT has no key id, and several keys fit';
    if (error instanceof errors.JOSEAlgNotAllowed) {
      return `the algorithm of the JWT's signature must be one of ${this.algorithms.join(', ')}`;
    }
    if (!(error instanceof errors.JWTClaimValidationFailed)) return 'the JWT is malformed, or its key is unfit';
    const { claim, reason } = error;
    if (claim === 'iss') return `the JWT's issuer must be ${this.options.jwtIssuer}`;
    if (claim === 'aud') return `the JWT's audience must include ${this.options.jwtAudience}`;
    return claim === 'nbf' && reason === 'check_failed' ? 'the JWT is not valid yet' : `the JWT has no valid ${claim}`;
  }
}
