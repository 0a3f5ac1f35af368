import { decode } from 'nostr-tools/nip19';
import { SievecastError } from '../protocol/errors.js';
import type { Identity } from './accounts.js';
import { JWT_PREFIX } from './tokens.js';

export interface UserListOptions {
  /** Keys: hex, npub, or `jwt:` and a subject. */
  users?: string[] | 'anyone';
  powerUsers?: string[];
  requireAuth?: boolean;
  /** The path of the rules file. */
  access?: string;
}

const HEX_KEY = /^[0-9a-f]{64}$/;

function decoded(key: string): unknown {
  try {
    return decode(key).data;
  } catch {
    return undefined;
  }
}

/** The error never repeats the key: a secret one may have been pasted by mistake. */
function keysOf(keys: string[], flag: string, takesJwts: boolean): Set<string> {
  return new Set(
    keys.map((given, at) => {
      const fault = (text: string): Error => new SievecastError('invalid_request', `${flag}: key ${at + 1} ${text}`);
      if (given.trim().startsWith(JWT_PREFIX) && given.trim() !== JWT_PREFIX) {
        if (takesJwts) return given.trim();
        throw fault('is the subject of a JWT, which needs --jwt-issuer, --jwks-url or SIEVECAST_JWT_SECRET');
      }
      const key = given.trim().toLowerCase();
      const hex = key.startsWith('npub1') ? decoded(key) : key;
      if (typeof hex === 'string' && HEX_KEY.test(hex)) return hex;
      if (key.startsWith('nsec1')) throw fault('is a secret key: give its npub');
      throw fault(`is neither an npub nor 64 hex digits${takesJwts ? ', nor jwt:SUBJECT' : ''}`);
    }),
  );
}

/** Who may sign in, by `--users` and `--power-users`. */
export class UserLists {
  private readonly users: Set<string> | 'anyone';
  private readonly powerUsers: Set<string>;
  private readonly admitsUnlisted: boolean;
  private readonly admitsEveryJwt: boolean;
  private readonly listsAnyone: boolean;

  constructor({ users, powerUsers = [], requireAuth = false, access }: UserListOptions, takesJwts: boolean) {
    this.users = users === 'anyone' ? users : keysOf(users ?? [], '--users', takesJwts);
    this.powerUsers = keysOf(powerUsers, '--power-users', takesJwts);
    this.admitsUnlisted = users === 'anyone' || (users === undefined && !requireAuth);
    this.admitsEveryJwt = takesJwts && users === undefined && powerUsers.length === 0;
    // Under rules, only a name in the list gives the right to drag.
    this.listsAnyone = users === 'anyone' && access === undefined;
    const isEmpty = this.users !== 'anyone' && this.users.size + this.powerUsers.size === 0;
    if (requireAuth && isEmpty && !this.admitsEveryJwt) {
      throw new SievecastError('invalid_request', '--require-auth lets nobody in: give --users or --power-users');
    }
  }

  /** Throws for a user who may not sign in. */
  admit(pubkey: string): Identity {
    const isPowerUser = this.powerUsers.has(pubkey);
    const isListed = isPowerUser || (this.users === 'anyone' ? this.listsAnyone : this.users.has(pubkey));
    const isAdmitted = isListed || this.admitsUnlisted || (this.admitsEveryJwt && pubkey.startsWith(JWT_PREFIX));
    if (isAdmitted) return { pubkey, isListed, isPowerUser };
    throw new SievecastError('forbidden', 'this key is not among the listed users (--users)');
  }
}
