import { PeerMissing } from '../peers.js';
import { releaseFolder } from '../release.js';

/** Why the release cannot be a peer here, if it cannot. */
export function releaseMissing(): string | undefined {
  try {
    releaseFolder();
    return undefined;
  } catch (error) {
    if (error instanceof PeerMissing) return error.message;
    throw error;
  }
}
