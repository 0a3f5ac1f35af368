/** When rights end, what is under way ends. */
import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { secondsFromNow, signJwt } from '../../support/jwt.js';
import { DIALECTS, type Dialect } from '../../support/peer.js';
import { EVERYTHING, serveUnderRules, signIn, stallInView, untilExpired, type RuledServer } from './stalled-readers.js';

const STAFF = { when: { staff: true }, nodes: 'secret != true' };
const GUESTS = { nodes: 'secret != true', hidden_attributes: ['salary'] };
const SHORT_SIGN_IN_SECONDS = 2;

/** The first 1,000 nodes take 20 MB, several times what a socket's buffers hold. The last 1,000 come after them. */
const nodes = Array.from({ length: 2000 }, (_, at) => ({
  id: at + 1,
  metadata_id: at < 1000 ? `early-${at}` : `late-${at}`,
  metadata: { salary: at < 1000 ? 'early-salary' : `old-salary-${at}`, text: `${at}`.padEnd(at < 1000 ? 20_000 : 0) },
}));
const lateNodes = nodes.slice(1000);

const writeLate = (server: RuledServer, metadata: (key: string) => object) =>
  server.patch({
    upsert_nodes: lateNodes.map(({ metadata_id }) => ({ metadata_id, metadata: metadata(metadata_id) })),
  });

const countIn = (received: Buffer[], text: string) => Buffer.concat(received).toString('latin1').split(text).length - 1;

async function stalledReader(server: RuledServer, dialect: Dialect, seconds?: number) {
  const peer = await server.open(dialect);
  const token = await signIn(peer, { staff: true }, seconds);
  const received: Buffer[] = [];
  peer.socket.on('message', (data: Buffer) => received.push(data));
  await stallInView(server, peer);
  const readOn = () => (peer.socket.resume(), peer.sync());
  return { peer, token, readOn, count: (text: string) => countIn(received, text) };
}

const ENDINGS = [
  {
    ending: 'its JWT expires',
    seconds: SHORT_SIGN_IN_SECONDS,
    end: (server: RuledServer, token: string) => untilExpired(server, token),
  },
  { ending: 'new rules hide them', seconds: 600, end: (server: RuledServer) => server.setRules([GUESTS]) },
];

describe.each(DIALECTS)('a %s client that stops reading in the middle of a view', (dialect) => {
  test.each(ENDINGS)('gets no more salaries, old or new, once $ending', async ({ seconds, end }) => {
    const server = await serveUnderRules({ nodes }, [STAFF, GUESTS]);
    const { peer, token, readOn, count } = await stalledReader(server, dialect, seconds);
    await end(server, token);
    await writeLate(server, (key) => ({ salary: `new-salary-${key}` }));
    await readOn();

    expect({ old: count('old-salary'), new: count('new-salary') }).toEqual({ old: 0, new: 0 });
    expect(count('early-salary')).toBeGreaterThan(0);
    const withSalary = [...peer.nodes.values()].filter(({ metadata }) => 'salary' in metadata);
    expect([peer.nodes.size, withSalary.length]).toEqual([2000, 0]);
  });

  test('gets nothing of the nodes that leave its scope before their turn', async () => {
    const server = await serveUnderRules({ nodes }, [STAFF, GUESTS]);
    const { peer, readOn, count } = await stalledReader(server, dialect);
    await writeLate(server, (key) => ({ secret: true, salary: `new-salary-${key}` }));
    await readOn();

    expect([count('late-'), count('old-salary'), peer.nodes.size]).toEqual([0, 0, 1000]);
  });

  test('gets nothing of the nodes that are removed before their turn', async () => {
    const server = await serveUnderRules({ nodes }, [STAFF, GUESTS]);
    const { peer, readOn, count } = await stalledReader(server, dialect);
    await server.patch({ remove_nodes: lateNodes.map(({ metadata_id }) => metadata_id) });
    await readOn();

    expect([count('late-'), peer.nodes.size]).toEqual([0, 1000]);
  });

  test('gets the latest salaries if it keeps its rights', async () => {
    const server = await serveUnderRules({ nodes }, [STAFF, GUESTS]);
    const { peer, readOn } = await stalledReader(server, dialect);
    await writeLate(server, (key) => ({ salary: `new-salary-${key}` }));
    await readOn();
    await peer.until(() => peer.nodes.get(2000).metadata.salary.startsWith('new'));

    expect(lateNodes.map(({ id }) => peer.nodes.get(id).metadata.salary)).toEqual(
      lateNodes.map(({ metadata_id }) => `new-salary-${metadata_id}`),
    );
  });
});

describe('a query whose reply is not being read', () => {
  /** If the token expires on the way, it tries one that lasts twice as long. */
  async function stalledQuery(server: RuledServer, seconds: number) {
    const token = await signJwt({ staff: true, exp: secondsFromNow(seconds) });
    const options = { method: 'POST', agent: false, headers: { authorization: `Bearer ${token}` } };
    const sent = request(`${server.url}/api/graph/query`, options).end(JSON.stringify(EVERYTHING));
    const [response] = (await once(sent, 'response')) as [IncomingMessage];
    if (response.statusCode !== 401) return { token, response };
    response.resume();
    return stalledQuery(server, seconds * 2);
  }

  test.each(ENDINGS)('is cut off before any more salaries once $ending', async ({ seconds, end }) => {
    const server = await serveUnderRules({ nodes }, [STAFF, GUESTS]);
    const { token, response } = await stalledQuery(server, seconds);
    await end(server, token);
    const received: Buffer[] = [];
    const readOn = async () => {
      for await (const chunk of response) received.push(chunk);
    };

    await expect(readOn()).rejects.toThrow('aborted');
    expect([response.statusCode, countIn(received, 'old-salary')]).toEqual([200, 0]);
  });
});
