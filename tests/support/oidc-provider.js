// A real OpenID provider in a process of its own, driven over IPC by oidc.ts.
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import Provider from 'oidc-provider';

const { port, clientId, audience, users, tokenSeconds } = JSON.parse(process.argv[2]);
const issuer = `http://127.0.0.1:${port}`;
const SIGN_IN_PAGE = '<!doctype html><form method="post"><input name="login" autofocus><button>Sign in</button></form>';
const requests = {};
let keys = [];
let provider;

function newKey() {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return { ...privateKey.export({ format: 'jwk' }), kid: randomUUID(), alg: 'ES256', use: 'sig' };
}

/** The first key signs. */
function useKeys(next) {
  keys = next;
  provider = new Provider(issuer, {
    jwks: { keys },
    cookies: { keys: ['only for tests'] },
    clients: [
      {
        client_id: clientId,
        token_endpoint_auth_method: 'none',
        id_token_signed_response_alg: 'ES256',
        grant_types: ['authorization_code', 'refresh_token'],
        redirect_uris: ['http://127.0.0.1/'],
      },
    ],
    clientBasedCORS: () => true,
    issueRefreshToken: () => true,
    findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
    extraTokenClaims: (_context, token) => users[token.accountId],
    ttl: { AccessToken: tokenSeconds, IdToken: 600, RefreshToken: 600, Interaction: 600, Session: 600, Grant: 600 },
    features: {
      devInteractions: { enabled: false },
      resourceIndicators: {
        defaultResource: () => audience,
        useGrantedResource: () => true,
        getResourceServerInfo: (_context, resource) => ({
          scope: '',
          audience: resource,
          accessTokenFormat: 'jwt',
          jwt: { sign: { alg: 'ES256' } },
        }),
      },
    },
  });
  // The server under test takes any free port, after the provider has started.
  provider.Client.prototype.redirectUriAllowed = (uri) => ['127.0.0.1', 'localhost'].includes(new URL(uri).hostname);
}

async function interact(request, response) {
  const { params, session } = await provider.interactionDetails(request, response);
  const accountId =
    request.method === 'POST' ? new URLSearchParams(await text(request)).get('login') : session?.accountId;
  if (!accountId) return response.setHeader('Content-Type', 'text/html').end(SIGN_IN_PAGE);
  const grant = new provider.Grant({ accountId, clientId });
  grant.addOIDCScope(params.scope);
  const consent = { grantId: await grant.save() };
  await provider.interactionFinished(request, response, { login: { accountId }, consent });
}

const server = createServer((request, response) => {
  const { pathname } = new URL(request.url, issuer);
  requests[pathname] = (requests[pathname] ?? 0) + 1;
  if (!pathname.startsWith('/interaction/')) return void provider.callback()(request, response);
  interact(request, response).catch((error) => response.writeHead(400).end(String(error)));
});

const commands = {
  start: () => once(server.listen(port, '127.0.0.1'), 'listening').then(() => null),
  stop: () => new Promise((resolve) => server.close(() => resolve(null)).closeAllConnections()),
  rotateKey: (keepsOld) => useKeys([newKey(), ...(keepsOld ? keys : [])]),
  requests: () => requests,
};

useKeys([newKey()]);
process.on('message', async ([name, parameter]) => process.send({ result: await commands[name](parameter) }));
process.on('disconnect', () => process.exit());
