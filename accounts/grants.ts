import { SievecastError } from '../protocol/errors.js';
import type { Grant, Identity } from './accounts.js';

export function grantOf(identity: Identity | undefined, requireAuth: boolean): Grant {
  if (!identity && requireAuth) {
    throw new SievecastError('auth_required', 'sign in first: this server runs with --require-auth');
  }
  return {
    scope: {},
    isPowerUser: identity?.isPowerUser ?? false,
    mayDrag: identity?.isListed ?? false,
    presets: 'all',
  };
}
