import { placeAt } from '../../persistence/place.js';
import { importInto, SCORED } from '../../persistence/served-suite.js';
import { afterThisTest, eventually } from '../../support/cleanup.js';
import type { TestNeo4j } from '../../support/neo4j.js';
import { serveProcess } from '../../support/process.js';
import { faultyLine } from './faulty-line.js';

export function lockSuite(neo4j: () => TestNeo4j) {
  const rename = (metadata_id: string) => ({ upsert_nodes: [{ metadata_id, label: 'renamed' }] });
  const renamed = async () =>
    (await neo4j().query("MATCH (n {label: 'renamed'}) RETURN n.id AS id ORDER BY id")).map(({ id }) => Number(id));

  async function stored() {
    await neo4j().wipe();
    const place = placeAt({ uri: neo4j().uri });
    await importInto(place, SCORED);
    return place;
  }

  test('a write to a node that another program has locked fails and says why, while the others land, and so do a stop and a start', async () => {
    const place = await stored();
    const server = await serveProcess(place.flags);
    const unlock = await neo4j().leaveOpen('MATCH (n:GraphNode {id: 2}) SET n.theirs = 1');
    afterThisTest(unlock);
    const answers = await Promise.all([...'12322'].map((key) => server.call('PATCH', '/api/graph', rename(key))));
    expect(answers.map(({ status }) => status)).toEqual([200, 503, 200, 503, 503]);
    expect(answers[1].body.message).toMatch(/another program's open transaction \(.+\) holds a lock/);
    expect(await server.kill('SIGTERM')).toBe(0);

    const next = await serveProcess(place.flags);
    await unlock();
    expect(await renamed()).toEqual([1, 3]);
    await next.patch(rename('2'));
    expect(await renamed()).toEqual([1, 2, 3]);
  });

  test('an export that is cut off while it holds the lock is ended, and the write that waited lands', async () => {
    const place = await stored();
    const writer = await place.openWriter();
    const line = await faultyLine(neo4j().uri);
    const reader = await placeAt({ uri: line.uri }).open();
    line.silentAfter = 'n.sievecast_id';
    const exported = reader.loadGraph().catch(({ code }) => code);
    await eventually(() => expect(line.state).toBe('silent'));
    await writer.patch(rename('1'));
    expect([await renamed(), await exported]).toEqual([[1], 'unavailable']);
  });
}
