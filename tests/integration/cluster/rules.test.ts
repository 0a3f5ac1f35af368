import { GUESTS, TENANTS, TWO_TENANTS } from '../../server/access/two-tenants.js';
import { eventually } from '../../support/cleanup.js';
import { JWT_SECRET, rulesFile, signJwt } from '../../support/jwt.js';
import { cuttableLine, startNats } from '../../support/nats.js';
import { DIALECTS, type Dialect } from '../../support/peer.js';
import { serve } from '../../support/server.js';
import { EVERYTHING, untilReadiness } from './servers.js';

async function startRuledCluster() {
  const nats = await startNats();
  const file = rulesFile([TENANTS, GUESTS]);
  const settings = { graph: TWO_TENANTS, writable: true, jwtSecret: JWT_SECRET, access: file.path };
  const origin = await serve({ nats: nats.url, ...settings });
  const line = await cuttableLine(nats.port);
  const relay = await serve({ nats: line.url, relay: true });
  async function signedIn(token: string, dialect: Dialect = 'compact') {
    const peer = await relay.watch(dialect, EVERYTHING);
    await peer.request({ type: 'authenticate', token });
    return peer;
  }
  const setRules = (rules: object[]) => (file.write(rules), origin.backend.accounts.reloadRules());
  return { origin, relay, line, signedIn, setRules };
}

test("a relay gives each user the origin's scope, through changes of the graph and of the rules", async () => {
  const { origin, relay, signedIn, setRules } = await startRuledCluster();
  const token = await signJwt({ tenant: 'a' });
  const [guest, ...members] = [
    await relay.watch(),
    ...(await Promise.all(DIALECTS.map((one) => signedIn(token, one)))),
  ];
  expect([guest, ...members].map(({ ids }) => ids)).toEqual([[2], [1, 2], [1, 2]]);
  for (const path of ['/api/graph/data', '/api/graph/stats', '/api/graph/schema', '/api/nodes/a1', '/api/nodes/b1']) {
    for (const authorization of [`Bearer ${token}`, null]) {
      expect(await relay.call('GET', path, undefined, authorization)).toEqual(
        await origin.call('GET', path, undefined, authorization),
      );
    }
  }
  const drag = (nodeId: number) =>
    members[0].request({ type: 'nodeDragEnd', data: { nodeId, position: { x: 1, y: 1, z: 1 } } });
  expect([(await drag(1)).type, (await drag(3)).code]).toEqual(['nodeDragEndAck', 'unknown_node']);

  await relay.patch({ upsert_nodes: [{ metadata_id: 'a1', metadata: { tenant: 'b' } }] });
  for (const peer of members) expect(await peer.sync().then(() => peer.ids)).toEqual([2]);
  await setRules([{ ...TENANTS, nodes: { tenant: 'b' }, drag: false }]);
  expect((await guest.closed).code).toBe(4002);
  for (const peer of members) expect(await peer.sync().then(() => peer.ids)).toEqual([1, 3, 4]);
  expect((await drag(1)).code).toBe('forbidden');
  expect((await relay.call('GET', '/api/auth/config')).body.requireAuth).toBe(true);
});

test('a relay that was cut off has the new rules before the new graph, and ends only the JWTs that were signed out', async () => {
  const { origin, relay, line, signedIn, setRules } = await startRuledCluster();
  const [kept, ended] = await Promise.all(['kept', 'ended'].map((sub) => signJwt({ sub, tenant: 'a' })));
  const [staying, leaving] = [await signedIn(kept, 'plain'), await signedIn(ended)];
  line.cut();
  await untilReadiness(relay, 503);
  await setRules([{ ...TENANTS, hidden_attributes: ['salary', 'bonus'] }, GUESTS]);
  await origin.patch({ upsert_nodes: [{ metadata_id: 'new', metadata: { tenant: 'a', bonus: 1 } }] });
  await origin.call('DELETE', '/api/auth/nostr', undefined, `Bearer ${ended}`);
  line.mend();
  await eventually(() => expect([staying.ids, leaving.ids]).toEqual([[1, 2, 5], [2]]));
  expect(JSON.stringify(staying.messages)).not.toMatch(/bonus|"error"/);
});
