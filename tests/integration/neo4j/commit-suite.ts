import { contentsOf, placeAt } from '../../persistence/place.js';
import { eventually } from '../../support/cleanup.js';
import type { TestNeo4j } from '../../support/neo4j.js';
import { serveProcess } from '../../support/process.js';
import { faultyLine } from './faulty-line.js';

export function commitSuite(neo4j: () => TestNeo4j) {
  const adding = (metadata_id: string) => ({ upsert_nodes: [{ metadata_id }] });
  const stored = async () => (await placeAt({ uri: neo4j().uri }).load()).graph;

  beforeEach(() => neo4j().wipe());

  describe.each([true, false])('where the connection breaks during a commit, and landed is %s', (lands) => {
    test.each(['up', 'down'] as const)('memory and store agree again once the line is back from %s', async (then) => {
      const line = await faultyLine(neo4j().uri);
      const writer = await placeAt({ uri: line.uri }).openWriter();
      line.breakAtCommit = { lands, then };
      const outcome = await writer.patch(adding('doubtful')).catch((error) => error.code);
      if (!lands || then === 'down') expect(outcome).toBe('unavailable');
      line.state = 'up';
      await eventually(() => {
        const late = writer.takeLateChange();
        if (late) writer.applyInMemory(late);
        expect(writer.trouble()).toBeUndefined();
      });
      await writer.patch(adding('next'));
      expect(writer.graph.nodes.key).toEqual(lands ? ['doubtful', 'next'] : ['next']);
      expect(contentsOf(await stored())).toEqual(contentsOf(writer.graph));
    });
  });

  test('no change is written on top of one that memory has missed', async () => {
    const line = await faultyLine(neo4j().uri);
    const writer = await placeAt({ uri: line.uri }).openWriter();
    line.breakAtCommit = { lands: true, then: 'down' };
    await expect(writer.patch(adding('doubtful'))).rejects.toThrow('during the commit');
    line.state = 'up';
    await eventually(() => expect(writer.trouble()).toContain('being settled'));
    await expect(writer.patch(adding('next'))).rejects.toThrow('being settled');
  });

  test('a change that was answered 503 but landed reaches open views unasked', async () => {
    const line = await faultyLine(neo4j().uri);
    const server = await serveProcess(['--neo4j', line.uri, '--layout', 'none']);
    const peer = await server.watch();
    line.breakAtCommit = { lands: true, then: 'down' };
    expect((await server.call('PATCH', '/api/graph', adding('doubtful'))).status).toBe(503);
    line.state = 'up';
    await peer.until(() => peer.nodes.size === 1);
    await eventually(async () => expect((await server.call('GET', '/readyz')).status).toBe(200));
  });

  test('a Neo4j that falls silent counts as down: a write gives up, and the store still closes', async () => {
    const line = await faultyLine(neo4j().uri);
    const writer = await placeAt({ uri: line.uri }).openWriter();
    line.state = 'silent';
    await expect(writer.patch(adding('lost'))).rejects.toMatchObject({ code: 'unavailable' });
    expect(writer.trouble()).toContain('does not answer');
    await writer.close();
    expect((await stored()).nodes.count).toBe(0);
  });
}
