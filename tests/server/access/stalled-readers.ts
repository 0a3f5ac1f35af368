/** What the tests of clients that stop reading in the middle of a view have in common. */
import { randomUUID } from 'node:crypto';
import { createServer } from '../../../server/index.js';
import { afterThisTest, eventually } from '../../support/cleanup.js';
import { API_KEY, doorsOf } from '../../support/doors.js';
import { JWT_SECRET, rulesFile, secondsFromNow, signJwt } from '../../support/jwt.js';
import type { Peer } from '../../support/peer.js';
import { TRANSPORT } from '../../support/transport.js';

export const EVERYTHING = { filter_by_quality: false, max_nodes: null };

export type RuledServer = Awaited<ReturnType<typeof serveUnderRules>>;

/** A new connection sees one node. So it has read little, and the kernel has not yet enlarged its receive buffer. */
export async function serveUnderRules(graph: { nodes: object[]; edges?: object[] }, rules: object[]) {
  const file = rulesFile(rules);
  const server = await createServer({
    graph,
    writable: true,
    access: file.path,
    defaultFilter: { filter_by_quality: false, max_nodes: 1 },
    jwtSecret: JWT_SECRET,
    apiKey: API_KEY,
    transport: TRANSPORT,
    port: 0,
    rate: 120,
    layout: 'none',
    dataDir: null,
    limits: { maxRequestsPerSecond: 1e6, maxSignInsPerSecond: 1e6 },
  });
  afterThisTest(() => server.close());
  const setRules = (next: object[]) => (file.write(next), server.reloadAccess());
  return { ...server, ...doorsOf(server.url), setRules };
}

/** Signs in as a new user, and gives the token. If that expires on the way, it tries one that lasts twice as long. */
export async function signIn(peer: Peer, claims: object, seconds = 600): Promise<string> {
  const token = await signJwt({ ...claims, sub: randomUUID(), exp: secondsFromNow(seconds) });
  const reply = await peer.request({ type: 'authenticate', token });
  if (reply.type === 'authenticate_success') return token;
  if (!reply.message.includes('expired')) throw new Error(reply.message);
  return signIn(peer, claims, seconds * 2);
}

/** Resolves once the server has told another holder of the token that it has expired. */
export async function untilExpired(server: RuledServer, token: string) {
  const witness = await server.open();
  witness.send({ type: 'authenticate', token });
  expect((await witness.next('error')).message).toContain('expired');
  await witness.close();
  return witness;
}

/** Stops reading and asks for all that the peer may see. Resolves once a megabyte of that has been sent. */
export async function stallInView(server: RuledServer, peer: Peer) {
  const before = await server.metric('sent_bytes_total');
  peer.socket.pause();
  peer.send({ type: 'filter_update', filter: EVERYTHING });
  if (peer.dialect === 'compact') peer.send({ type: 'subscribe_position_updates', data: { columns: true } });
  await eventually(async () => expect(await server.metric('sent_bytes_total')).toBeGreaterThan(before + 2 ** 20));
}
