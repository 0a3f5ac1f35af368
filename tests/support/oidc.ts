import { fork } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { afterThisTest } from './cleanup.js';
import { fixedPort } from './fixed-port.js';

const CLIENT_ID = 'sievecast-viewer';
const AUDIENCE = 'https://graph.example';
const REDIRECT = 'http://127.0.0.1/';

interface ProviderOptions {
  /** The extra claims in each user's access token, by `sub`. Any other name signs in with none. */
  users?: Record<string, object>;
  tokenSeconds?: number;
}

/** Signs in as a browser would, by authorization code with PKCE, and returns the access token. */
async function signIn(issuer: string, login: string): Promise<string> {
  const verifier = randomBytes(32).toString('base64url');
  const client = { client_id: CLIENT_ID, redirect_uri: REDIRECT };
  const challenge = createHash('sha256').update(verifier).digest('base64url');
  const query = { ...client, response_type: 'code', scope: 'openid', code_challenge: challenge };
  const cookies = new Map<string, string>();
  let url = new URL(`/auth?${new URLSearchParams({ ...query, code_challenge_method: 'S256' })}`, issuer);
  while (url.origin === issuer) {
    const response = await fetch(url, {
      redirect: 'manual',
      headers: { cookie: [...cookies.values()].join('; ') },
      ...(url.pathname.startsWith('/interaction/') && { method: 'POST', body: new URLSearchParams({ login }) }),
    });
    for (const cookie of response.headers.getSetCookie()) cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
    const body = await response.text();
    if (!response.headers.has('location')) throw new Error(`the provider answered ${response.status}: ${body}`);
    url = new URL(response.headers.get('location')!, url);
  }
  const code = url.searchParams.get('code') ?? '';
  const body = new URLSearchParams({ ...client, grant_type: 'authorization_code', code, code_verifier: verifier });
  const tokens = (await (await fetch(`${issuer}/token`, { method: 'POST', body })).json()) as { access_token?: string };
  if (!tokens.access_token) throw new Error(`the provider gave no token: ${url.search} ${JSON.stringify(tokens)}`);
  return tokens.access_token;
}

/**
 * A real OpenID provider on loopback, until the test ends. Its access tokens are JWTs, and it gives refresh tokens.
 * Its sign-in page has one `input[name=login]` and one button, and it returns to any address on loopback.
 */
export async function startProvider({ users = {}, tokenSeconds = 600 }: ProviderOptions = {}) {
  const port = await fixedPort();
  const issuer = `http://127.0.0.1:${port}`;
  const settings = JSON.stringify({ port, clientId: CLIENT_ID, audience: AUDIENCE, users, tokenSeconds });
  const child = fork(join(__dirname, 'oidc-provider.js'), [settings], { silent: true, execArgv: [] });
  let stderr = '';
  child.stdout!.resume();
  child.stderr!.on('data', (text: Buffer) => (stderr += text));
  const exited = once(child, 'exit');
  afterThisTest(() => (child.kill(), exited));

  async function command<Result = void>(name: string, parameter?: unknown): Promise<Result> {
    child.send([name, parameter]);
    const [answer] = await Promise.race([once(child, 'message'), exited]);
    if (child.exitCode !== null) throw new Error(`the provider ended: ${stderr}`);
    return answer.result;
  }

  await command('start');
  return {
    issuer,
    /** For `serve`. */
    options: { jwtIssuer: issuer, jwtAudience: AUDIENCE, oidcClientId: CLIENT_ID },
    tokenFor: (login: string) => signIn(issuer, login),
    /** Signs with a new key from now on. */
    rotateKey: ({ keepsOld }: { keepsOld: boolean }) => command('rotateKey', keepsOld),
    stop: () => command('stop'),
    start: () => command('start'),
    /** How often each path was asked for. */
    requests: () => command<Record<string, number>>('requests'),
  };
}
