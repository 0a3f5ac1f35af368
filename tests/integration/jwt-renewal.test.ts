/** This waits for a real token to expire, which is too slow for a unit test. */
import { SignJWT } from 'jose';
import WebSocket from 'ws';
import { connect } from '../../client/index.js';
import { logEvents } from '../client/scripted-server.js';
import { afterThisTest, eventually } from '../support/cleanup.js';
import { serve } from '../support/server.js';

const graph = { nodes: [3, 4].map((id) => ({ id, quality_score: id / 4 })), edges: [] };

test('a JWT is renewed on the same connection, and the view stays', async () => {
  const jwtSecret = 'a secret of the tests that is long enough';
  const server = await serve({ graph, requireAuth: true, jwtSecret });
  const expiries = [8, 3600].map((seconds) => Math.floor(Date.now() / 1000) + seconds);
  const jwt = jest.fn(() =>
    new SignJWT({ sub: 'ada', exp: expiries[Math.min(jwt.mock.calls.length - 1, 1)] })
      .setProtectedHeader({ alg: 'HS256' })
      .sign(Buffer.from(jwtSecret)),
  );
  const client = await connect(`${server.url}/wss`, {
    WebSocket,
    credentials: { jwt },
    filter: { quality_threshold: 1 },
  });
  afterThisTest(() => client.close());
  const log = logEvents(client);
  for (const name of ['user', 'state', 'error', 'filter']) client.on(name, (value) => log.push([name, value]));
  await eventually(() => expect(Date.now()).toBeGreaterThan(expiries[0] * 1000 + 100));
  await client.setFrameInterval(100);
  expect([jwt.mock.calls.length, log, client.user.pubkey, [...client.ids]]).toEqual([2, [], 'jwt:ada', [4]]);
});
