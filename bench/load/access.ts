/** A server under access rules, and tokens for its users. */
import { SignJWT } from 'jose';
import { randomUUID } from 'node:crypto';
import { fileOf } from '../stored-graph.js';
import { NO_ADDRESS_LIMITS, sievecast, type CommandLine } from './server-process.js';

const SECRET = randomUUID();

export function underRules(graphFile: string, rules: object[], ...flags: string[]): CommandLine {
  const access = ['--access', fileOf({ rules }), '--max-sign-ins-per-second', '1000000'];
  return ['env', `SIEVECAST_JWT_SECRET=${SECRET}`, ...sievecast(graphFile, ...access, ...NO_ADDRESS_LIMITS, ...flags)];
}

/** The JWT of a new user with those claims. */
export function tokenFor(claims: object): Promise<string> {
  const jwt = new SignJWT({ sub: randomUUID(), ...claims }).setExpirationTime('1h');
  return jwt.setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(SECRET));
}
