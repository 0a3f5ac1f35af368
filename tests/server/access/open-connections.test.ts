import { eventually } from '../../support/cleanup.js';
import { JWT_SECRET, rulesFile, secondsFromNow, signJwt } from '../../support/jwt.js';
import { DIALECTS, records, type Dialect } from '../../support/peer.js';
import { runCli, serveProcess } from '../../support/process.js';
import { serve } from '../../support/server.js';
import { GUESTS, TENANTS, TWO_TENANTS, twoTenantsFile } from './two-tenants.js';

async function start(rules: object[], options: object = {}) {
  const file = rulesFile(rules);
  const server = await serve({
    graph: TWO_TENANTS,
    jwtSecret: JWT_SECRET,
    access: file.path,
    rate: 120,
    dataDir: null,
    ...options,
  });
  async function signedIn(claims: object, dialect: Dialect = 'compact') {
    const peer = await server.open(dialect);
    const reply = await peer.request({ type: 'authenticate', token: await signJwt(claims) });
    expect(reply.type).toBe('authenticate_success');
    await peer.request({ type: 'subscribe_position_updates' });
    return peer;
  }
  const setRules = (next: object[]) => (file.write(next), server.backend.accounts.reloadRules());
  return { ...server, signedIn, setRules };
}

test('whoever no rule fits gets 401 before sign-in and 403 after, and a bad token is no guest', async () => {
  const server = await start([TENANTS]);
  const statusFor = async (token?: string) =>
    (await server.call('GET', '/api/graph/stats', undefined, token ? `Bearer ${token}` : null)).status;
  const [member, stranger] = [await signJwt({ tenant: 'a' }), await signJwt({})];
  expect([await statusFor(), await statusFor(stranger), await statusFor(member)]).toEqual([401, 403, 200]);
  for (const dialect of DIALECTS) {
    const peer = await server.open(dialect);
    expect((await peer.setFilter({})).code).toBe('auth_required');
    expect((await peer.request({ type: 'authenticate', token: stranger })).code).toBe('forbidden');
    expect([peer.ids, peer.frames]).toEqual([[], []]);
  }
  await server.setRules([TENANTS, GUESTS]);
  expect([await statusFor(), await statusFor(stranger), await statusFor(`${member}x`)]).toEqual([200, 200, 401]);
});

test('a sign-in ends at exp, unless a newer token came, and the view shrinks to what a guest sees', async () => {
  const server = await start([TENANTS, GUESTS]);
  const [renewing, lapsing] = [await server.signedIn({ tenant: 'a' }), await server.signedIn({ tenant: 'a' })];
  const [longLived, shortLived] = [
    await signJwt({ tenant: 'a' }),
    await signJwt({ tenant: 'a', exp: secondsFromNow(1) }),
  ];
  renewing.send({ type: 'authenticate', token: shortLived });
  lapsing.send({ type: 'authenticate', token: shortLived });
  await renewing.request({ type: 'authenticate', token: longLived });
  expect(await lapsing.next('error')).toMatchObject({ message: expect.stringContaining('expired') });
  await Promise.all([lapsing.sync(), renewing.sync()]);
  expect([lapsing.ids, renewing.ids]).toEqual([[2], [1, 2]]);
});

test('users with the same scope and filter share a view', async () => {
  const server = await start([TENANTS]);
  for (const sub of ['ada', 'bob', 'cy']) await server.signedIn({ sub, tenant: sub === 'cy' ? 'b' : 'a' });
  expect(await server.metric('views')).toBe(2);
});

test('moves outside the scope cause no frame, and where they lead leaves no trace in the bytes of frames', async () => {
  async function framesWith(hiddenPath: (step: number) => number[]) {
    const server = await start([TENANTS]);
    const [peer, other] = [await server.signedIn({ tenant: 'a' }), await server.signedIn({ tenant: 'b' })];
    const publisher = await server.publisher();
    for (let step = 1; step <= 6; step++) {
      const own = step % 3 === 0 ? [] : [[1, step, step * step, -step]];
      publisher.send(records([...own, [3, ...hiddenPath(step)]]));
      await other.untilAt(3, hiddenPath(step), 0.05);
    }
    await peer.sync();
    return peer.frames;
  }
  const frames = await framesWith((step) => [step, 0, 0]);
  expect(frames).toHaveLength(4);
  expect(await framesWith((step) => [90 * Math.sin(step), 2 ** step, -7])).toEqual(frames);
});

test('new rules end the drags and the publishing that they no longer allow', async () => {
  const server = await start([{ when: { sub: 'feed' }, power: true }, TENANTS]);
  const peer = await server.signedIn({ tenant: 'a' });
  const [byRule, byKey] = [await server.publisher(await signJwt({ sub: 'feed' })), await server.publisher()];
  const drag = (nodeId: number) =>
    peer.request({ type: 'nodeDragStart', data: { nodeId, position: { x: 5, y: 5, z: 5 } } });
  expect([(await drag(1)).type, (await drag(3)).code]).toEqual(['nodeDragStartAck', 'unknown_node']);

  await server.setRules([{ ...TENANTS, drag: false }]);
  expect((await byRule.closed).code).toBe(4002);
  expect((await drag(1)).code).toBe('forbidden');
  byKey.send(records([[1, 9, 9, 9]]));
  await peer.untilAt(1, [9, 9, 9], 0.05);
});

test('a node that leaves the scope while it is dragged is let go', async () => {
  const server = await start([TENANTS], { writable: true });
  const [peer, other] = [await server.signedIn({ tenant: 'a' }), await server.signedIn({ tenant: 'b' })];
  await peer.request({ type: 'nodeDragStart', data: { nodeId: 1, position: { x: 5, y: 5, z: 5 } } });
  await server.patch({ upsert_nodes: [{ metadata_id: 'a1', metadata: { tenant: 'b' } }] });
  await peer.sync();
  expect(peer.ids).toEqual([2]);
  (await server.publisher()).send(records([[1, 9, 9, 9]]));
  await other.untilAt(1, [9, 9, 9], 0.05);
});

test('SIGHUP puts new rules in force on open sockets, and a bad file leaves the old ones', async () => {
  const file = rulesFile([TENANTS, GUESTS]);
  const server = await serveProcess([twoTenantsFile(), '--access', file.path], {
    env: { SIEVECAST_JWT_SECRET: JWT_SECRET },
  });
  const [guest, member] = [await server.watch('plain'), await server.watch()];
  await member.request({ type: 'authenticate', token: await signJwt({ tenant: 'a' }) });

  file.write([{ ...TENANTS, hidden: [] }]);
  server.child.kill('SIGHUP');
  await eventually(() => expect(server.output.stderr).toContain('rules[0] has an unknown key'));
  await Promise.all([guest.sync(), member.sync()]);
  expect([guest.ids, member.ids]).toEqual([[2], [1, 2]]);
  expect(await runCli(['serve', '--demo', '--access', file.path])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: .*rules.json: rules\[0\] has an unknown key "hidden".*\n$/),
  });

  file.write([{ ...TENANTS, nodes: { tenant: 'b' } }]);
  server.child.kill('SIGHUP');
  expect((await guest.closed).code).toBe(4002);
  await member.sync();
  expect(member.ids).toEqual([3, 4]);
});

test('sievecast access tells which rule fits, and what it leaves', async () => {
  const { path } = rulesFile([TENANTS]);
  const access = async (...args: string[]) => (await runCli(['access', path, ...args, twoTenantsFile()])).stdout;
  const [member, unfit, guest] = await Promise.all([
    access('--claims', '{"tenant":"a"}'),
    access('--claims', '{"tenant":{"$ne":""}}', '--json'),
    access(),
  ]);
  expect(member).toMatch(/^Rule +1 of 1.*\nNodes +2 of 4\nEdges +1 of 4\nHidden +"salary"\n/);
  expect(JSON.parse(unfit)).toMatchObject({ rule: 0, nodes: 0, edges: 0, unfit_claim: 'tenant' });
  expect(guest).toMatch(/^No rule fits/);
});
