import type { ReadOptions } from '../../../formats/options.js';
import { openCypherSource } from '../../../persistence/cypher-source.js';
import { placeAt } from '../../persistence/place.js';
import { eventually } from '../../support/cleanup.js';
import type { TestNeo4j } from '../../support/neo4j.js';
import { serveProcess } from '../../support/process.js';
import { faultyLine } from './faulty-line.js';

const FILMS = `
  CREATE (ada:Person {key: 'ada', name: 'Ada', born: 1970}), (bob:Person {key: 'bob', name: 'Bob'})
  CREATE (film:Film {key: 'dawn', title: 'Dawn'})
  CREATE (ada)-[:ACTED_IN {roles: ['Eve'], source: 'poster', type: 'lead'}]->(film), (bob)-[:DIRECTED {weight: 2}]->(film)`;
const NODES = 'MATCH (n) RETURN n';
const EDGES = 'MATCH ()-[r]->() RETURN r';
const FILM_EDGES = ['ada ACTED_IN dawn', 'bob DIRECTED dawn'];

export function cypherSuite(neo4j: () => TestNeo4j) {
  const query: TestNeo4j['query'] = (...parameters) => neo4j().query(...parameters);

  async function read(nodes?: string, edges?: string, options: ReadOptions = {}) {
    const source = await openCypherSource({ uri: neo4j().uri }, { nodes, edges }, options);
    const { graph, ...counts } = await source.read().finally(() => source.close());
    const keyOf = (id: number) => graph.nodes.key[graph.nodes.slotOfId(id)];
    const records = [...graph.edgeRecords()];
    return {
      ...counts,
      nodes: Object.fromEntries(Array.from(graph.nodeRecords(), ({ metadata_id, ...node }) => [metadata_id, node])),
      edges: records.map((edge) => `${keyOf(edge.source)} ${edge.edge_type} ${keyOf(edge.target)}`).sort(),
      records,
    };
  }

  beforeEach(async () => {
    await neo4j().wipe({ schema: true });
    await query(FILMS);
  });

  test('whole entities give keys, labels and types, and the rest is metadata', async () => {
    const { nodes, edges, records } = await read(NODES, EDGES);
    expect(nodes.ada).toEqual({ id: expect.any(Number), label: 'Ada', node_type: 'Person', metadata: { born: 1970 } });
    expect(nodes.dawn).toMatchObject({ label: 'Dawn', node_type: 'Film' });
    expect(edges).toEqual(FILM_EDGES);
    expect(records).toContainEqual(expect.objectContaining({ edge_type: 'DIRECTED', weight: 2 }));
    expect(records.map(({ metadata }) => metadata)).toContainEqual({ roles: ['Eve'], source: 'poster', type: 'lead' });
  });

  test.each([
    ['MATCH (n) RETURN n.key AS id', 'MATCH (a)-[r]->(b) RETURN a.key AS source, b.key AS target, type(r) AS type', 0],
    ['MATCH (n) RETURN n.key, n.name', EDGES, 0],
    ['MATCH (n) RETURN n {.key, .name}', 'MATCH (a) OPTIONAL MATCH (a)-[r]-(b) RETURN a, r, b', 0],
    ['MATCH (a)--(b) RETURN a, b', 'MATCH (a)-[r]->(b) RETURN a AS source, b AS target, type(r) AS edge_type', 0],
    [NODES, 'MATCH (a)-[r]->(b) RETURN elementId(a) AS from, elementId(b) AS to, type(r) AS type', 0],
    ['MATCH (n:Person) RETURN collect(n)', EDGES, 1],
    [undefined, 'MATCH path = (:Person)--()--(:Person) RETURN path', 3],
  ])('the same graph comes of %s with %s', async (nodesQuery, edgesQuery, impliedNodes) => {
    const found = await read(nodesQuery, edgesQuery);
    expect(Object.keys(found.nodes).sort()).toEqual(['ada', 'bob', 'dawn']);
    expect(found).toMatchObject({ edges: FILM_EDGES, impliedNodes, duplicateEdges: 0 });
  });

  test('integers, dates, points and lists become JSON, and --map and --scale apply', async () => {
    const { nodes } = await read(
      `RETURN 9007199254740993 AS id, 40 AS stars, datetime('2026-07-01T12:00[Europe/Paris]') AS modified_at,
        point({x: 1, y: 2, z: 3}) AS position, [date('2020-02-29'), duration('P1D'), [1, 2.5]] AS list,
        {at: point({x: 4, y: 5}), toString: 1} AS map, 0.0 / 0.0 AS nan`,
      undefined,
      { map: { quality_score: 'stars' }, scale: { quality_score: '0..100' } },
    );
    const { modified_at, ...node } = nodes['9007199254740993'];
    expect(Date.parse(modified_at!)).toBe(Date.parse('2026-07-01T10:00Z'));
    expect(node).toEqual({
      ...{ id: 1, quality_score: 0.4, x: 1, y: 2, z: 3 },
      metadata: { stars: 40, list: ['2020-02-29', 'P1D', [1, 2.5]], map: { at: { x: 4, y: 5 }, toString: 1 } },
    });
  });

  test('labels that share ids get keys of their own, and a node with no key goes by its element id', async () => {
    await query('MATCH (n) WHERE n.key <> "bob" SET n.id = 1 WITH count(*) AS done MATCH (n) REMOVE n.key');
    const [{ bob }] = await query("MATCH (n {name: 'Bob'}) RETURN elementId(n) AS bob");
    expect((await read(NODES, EDGES)).edges).toEqual([`${bob} DIRECTED Film:1`, 'Person:1 ACTED_IN Film:1']);
  });

  test("VisionFlow's shape is read by its own keys, ids and types", async () => {
    await query(`CREATE (:GraphNode {id: 8, metadata_id: 'Home', metadata: '{"quality_score": "0.9"}'})
      -[:EDGE {relation_type: 'link'}]->(:GraphNode {id: 9, metadata_id: '8'})`);
    const byId = 'MATCH (a)-[r:EDGE]->(b) RETURN a.id AS source, b.id AS target, r.relation_type';
    for (const edgesQuery of ['MATCH ()-[r:EDGE]->() RETURN r', byId]) {
      const { nodes, edges } = await read('MATCH (n:GraphNode) RETURN n', edgesQuery);
      expect([nodes.Home, edges]).toMatchObject([{ id: 8, quality_score: 0.9 }, ['Home link 8']]);
    }
  });

  test.each([
    ['MATCH (n RETURN n', EDGES, /^--nodes-query: Invalid input[^\n]*$/],
    ['MATCH (n) RETURN n.born AS born', EDGES, /^--nodes-query: a node has no id among "born"/],
    [NODES, 'MATCH (a)--(b) RETURN a.key, b.key', /^--edges-query: an edge has no source among/],
    [NODES, 'MATCH (n) DETACH DELETE n', /^--edges-query: it writes, and may only read$/],
  ])('%s with %s is one clear line, and writes nothing', async (nodesQuery, edgesQuery, message) => {
    await expect(read(nodesQuery, edgesQuery)).rejects.toThrow(message);
    expect(await query('MATCH (n) RETURN count(n) AS nodes')).toEqual([{ nodes: 3n }]);
  });

  test('parallel relationships stay apart under their element ids, unless they are to be merged', async () => {
    await query("MATCH (a {key: 'bob'}), (b:Film) CREATE (a)-[:DIRECTED {weight: 3}]->(b)");
    const ids = (await query('MATCH ()-[r:DIRECTED]->() RETURN elementId(r) AS id')).map(({ id }) => id);
    const keys = (await read(NODES, EDGES)).records.flatMap(({ edge_key }) => edge_key ?? []);
    expect(keys.sort()).toEqual(ids.sort());
    const merged = await read(NODES, EDGES, { parallelEdges: 'merge' });
    expect([merged.duplicateEdges, merged.records.map(({ weight }) => weight).sort()]).toEqual([1, [5, undefined]]);
  });

  test('over the protocol of Neo4j 4.4 a source is read, ends and all, and a store is refused by version', async () => {
    const line = Object.assign(await faultyLine(neo4j().uri), { posesAs4: true });
    const source = await openCypherSource({ uri: line.uri }, { edges: EDGES });
    const { graph } = await source.read().finally(() => source.close());
    expect(graph.nodes.key.toSorted()).toEqual(['ada', 'bob', 'dawn']);
    await expect(placeAt({ uri: line.uri }).open()).rejects.toThrow(/is 4\.4\.\S*, and a store needs Neo4j 5/);
  });

  test('a source that falls silent fails its reload in time and in the log, and the old graph is served', async () => {
    const line = await faultyLine(neo4j().uri);
    const server = await serveProcess(['--neo4j', line.uri, '--nodes-query', NODES, '--query-timeout', '3']);
    line.state = 'silent';
    const { status, body } = await server.call('POST', '/api/graph/reload');
    expect([status, body.message]).toEqual([503, expect.stringContaining('within 3 s (--query-timeout)')]);
    await eventually(() => expect(server.output.stderr).toMatch(/a reload failed/));
    expect((await server.watch()).ids).toHaveLength(3);
    line.state = 'up';
    expect((await server.call('POST', '/api/graph/reload')).status).toBe(200);
  });

  test("another program's change reaches an open view with no id changed, and nothing is written there", async () => {
    const flags = ['--neo4j', neo4j().uri, '--nodes-query', NODES, '--edges-query', EDGES, '--reload-every', '0.2'];
    const server = await serveProcess(flags);
    const peer = await server.watch();
    const idsByLabel = () => Object.fromEntries([...peer.nodes.values()].map(({ label, id }) => [label, id]));
    const { Bob, Dawn } = idsByLabel();
    await query(`MATCH (ada {key: 'ada'}), (film:Film) DETACH DELETE ada
      CREATE (:Person {key: 'eve', name: 'Eve'})-[:WROTE]->(film)`);
    await peer.until(() => peer.edgeNames.includes(`4>${Dawn}:WROTE`) && peer.nodes.size === 3);
    expect(idsByLabel()).toEqual({ Bob, Dawn, Eve: 4 });

    expect((await server.call('PUT', '/api/presets/all', {})).status).toBeLessThan(300);
    expect((await server.call('DELETE', '/api/nodes/bob')).status).toBe(409);
    expect(await query('MATCH (n) RETURN count(n) AS nodes')).toEqual([{ nodes: 3n }]);
    expect(await query('SHOW CONSTRAINTS')).toEqual([]);
  });
}
