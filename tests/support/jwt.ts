import { SignJWT } from 'jose';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from './cleanup.js';

export const JWT_SECRET = 'a secret of the tests, of more than 32 bytes';

export const secondsFromNow = (seconds: number) => Date.now() / 1000 + seconds;

/** Good for ten minutes, unless the claims say otherwise. */
export function signJwt(claims: object, secret = JWT_SECRET): Promise<string> {
  const payload = { sub: 'ada', exp: secondsFromNow(600), ...claims };
  return new SignJWT(payload).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(secret));
}

/** A file for `access`, which the test can write again. */
export function rulesFile(rules: object[]) {
  const path = join(temporaryFolder(), 'rules.json');
  const write = (next: unknown) => writeFileSync(path, JSON.stringify({ rules: next }));
  write(rules);
  return { path, write };
}
