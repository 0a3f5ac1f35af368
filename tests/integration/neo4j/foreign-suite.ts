import { DEFAULT_FILTER } from '../../../graph/filter/filter.js';
import { EVERY_FIELD, times } from '../../persistence/account-suite.js';
import { contentsOf, placeAt } from '../../persistence/place.js';
import type { TestNeo4j } from '../../support/neo4j.js';
import { serveProcess } from '../../support/process.js';

const THEIR_SCHEMA = [
  'CREATE CONSTRAINT graph_node_id FOR (n:GraphNode) REQUIRE n.id IS UNIQUE',
  'CREATE INDEX graph_node_metadata_id FOR (n:GraphNode) ON (n.metadata_id)',
  'CREATE CONSTRAINT user_pubkey_unique FOR (u:User) REQUIRE u.pubkey IS UNIQUE',
  'CREATE INDEX user_filter_pubkey_idx FOR (f:UserFilter) ON (f.pubkey)',
];

const THEIR_GRAPH = `
  CREATE (a:GraphNode:Page {id: 1, metadata_id: 'Home', label: 'Home', node_type: 'page', x: 1.0, y: 2, z: 3.0,
    quality_score: 0.9, color: '#4FC3F7', sim_x: 4.0, modified_at: datetime('2026-01-02T03:04:05[Europe/Paris]'),
    metadata: '{"authority_score": "0.25", "file": "Home.md"}'})
  CREATE (b:GraphNode {id: 2.0, metadata_id: 'Home', quality_score: '0.8', metadata: '{not json'})
  CREATE (c:GraphNode {id: 5, quality_score: 85, authority_score: 0.0 / 0.0, metadata: '{"quality_score": "high"}'})
  CREATE (d:GraphNode {id: 4000000000, metadata_id: 'Far'})
  CREATE (a)-[:EDGE {relation_type: 'link', weight: 1.0, owl_property_iri: 'iri:1'}]->(b)
  CREATE (a)-[:EDGE {relation_type: 'link', weight: 2, owl_property_iri: 'iri:2'}]->(b)
  CREATE (c)-[:EDGE]->(d), (a)-[:INSTANCE_OF]->(:OwlClass {iri: 'iri:page'})`;

/** Databases that other programs wrote, and what other programs find in ours. */
export function foreignSuite(neo4j: () => TestNeo4j) {
  const query: TestNeo4j['query'] = (...parameters) => neo4j().query(...parameters);

  async function placeWith(...statements: string[]) {
    await neo4j().wipe({ schema: true });
    for (const statement of statements) await query(statement);
    return placeAt({ uri: neo4j().uri });
  }

  test("VisionFlow's graph opens as it is, whatever it holds", async () => {
    const place = await placeWith(...THEIR_SCHEMA, THEIR_GRAPH);
    const { graph } = await place.load();
    expect([...graph.nodeRecords()]).toEqual([
      {
        ...{ id: 1, metadata_id: 'Home', label: 'Home', node_type: 'page', x: 1, y: 2, z: 3 },
        ...{ quality_score: 0.9, authority_score: 0.25, modified_at: '2026-01-02T03:04:05+01:00' },
        metadata: { authority_score: '0.25', file: 'Home.md' },
      },
      { id: 2, metadata_id: 'Home#2', quality_score: 0.8 },
      { id: 5, metadata_id: '5', metadata: { original_quality_score: 'high' } },
      { id: 6, metadata_id: 'Far' },
    ]);
    expect([...graph.edgeRecords()]).toEqual([
      { source: 1, target: 2, edge_type: 'link', weight: 3 },
      { source: 5, target: 6 },
    ]);
  });

  test('our writes change only what they name, and keep unknown properties, labels and relationships', async () => {
    const place = await placeWith(...THEIR_SCHEMA, THEIR_GRAPH);
    const everything = () =>
      query(`MATCH (n:GraphNode) RETURN labels(n) AS labels, n {.*, label: 0, sievecast_id: 0} AS node,
        COUNT { (n)-[:INSTANCE_OF]->() } AS classes ORDER BY n.id`);
    const before = await everything();
    const writer = await place.openWriter();
    await writer.patch({
      upsert_nodes: writer.graph.nodes.key.map((metadata_id) => ({ metadata_id, label: 'renamed' })),
      upsert_edges: [
        { source: 'Home', target: 'Home#2', edge_type: 'link', weight: 7 },
        { source: 'Far', target: 'Home' },
      ],
    });
    expect(await everything()).toEqual(before);
    expect(await query('MATCH ()-[r:EDGE]->() RETURN count(r.owl_property_iri) AS kept')).toEqual([{ kept: 2n }]);
    expect(contentsOf((await place.load()).graph)).toEqual(contentsOf(writer.graph));

    await writer.patch({ remove_edges: [{ source: 'Home', target: 'Home#2', edge_type: 'link' }] });
    await writer.patch({ remove_nodes: ['Far'] });
    expect(await query('MATCH ()-[r:EDGE]->() RETURN r')).toEqual([]);
  });

  test('nodes with no id, or with one id, get ids that last', async () => {
    const place = await placeWith(
      "UNWIND [['a', 3], ['b', 3], ['c', null], ['d', 'text']] AS row CREATE (:GraphNode {metadata_id: row[0], id: row[1]})",
    );
    const writer = await place.openWriter();
    expect(writer.logged).toEqual([expect.stringMatching(/^warn: Neo4j refused a uniqueness constraint/)]);
    await writer.patch({
      upsert_nodes: [{ metadata_id: 'e' }, { metadata_id: 'b', label: 'B' }],
      upsert_edges: [...'abcd'].map((source) => ({ source, target: 'b' })),
    });
    await writer.patch({ remove_nodes: ['a'] });
    expect(contentsOf((await place.load()).graph)).toEqual(contentsOf(writer.graph));
  });

  test('a change that collides with the writes of another program is refused whole', async () => {
    const place = await placeWith();
    const writer = await place.openWriter();
    await writer.replace([{ metadata_id: 'a' }, { metadata_id: 'b' }]);
    await query("MATCH (n:GraphNode {metadata_id: 'b'}) SET n.id = 3, n.metadata_id = 'theirs'");
    const renamed = { metadata_id: 'a', label: 'A' };
    for (const patch of [
      { upsert_nodes: [renamed, { metadata_id: 'c' }] },
      { upsert_nodes: [renamed], upsert_edges: [{ source: 'a', target: 'b' }] },
    ]) {
      await expect(writer.patch(patch)).rejects.toMatchObject({ code: 'conflict' });
    }
    expect(await query('MATCH (n:GraphNode) RETURN count(n.label) AS labels')).toEqual([{ labels: 0n }]);
  });

  test('a change that VisionFlow makes reaches an open view at the next reload', async () => {
    const place = await placeWith(...THEIR_SCHEMA, THEIR_GRAPH);
    const server = await serveProcess([...place.flags, '--reload-every', '0.2', '--layout', 'none']);
    const peer = await server.watch('plain', { quality_threshold: 0.75 });
    expect(peer.ids).toEqual([1, 2]);
    await query(
      "MATCH (a:GraphNode {id: 1}) CREATE (a)-[:EDGE]->(:GraphNode {id: 40, metadata_id: 'New', quality_score: 1.0})",
    );
    await peer.until(() => peer.edgeNames.includes('1>40:'));
    await server.patch({ upsert_nodes: [{ metadata_id: 'New', label: 'Ours' }] });
    expect(await query('MATCH (n:GraphNode {id: 40}) RETURN n.label AS label')).toEqual([{ label: 'Ours' }]);
  });

  test("VisionFlow's filter with only some fields takes the defaults, and keeps its own properties", async () => {
    const place = await placeWith(
      ...THEIR_SCHEMA,
      `CREATE (:User {pubkey: 'ada', is_power_user: true})-[:HAS_FILTER]->
        (:UserFilter {pubkey: 'ada', quality_threshold: 0.4, filter_mode: 'AND', min_degree: 2.0, theme: 'dark'})`,
    );
    const store = await place.open();
    expect(await store.loadFilter('ada')).toEqual({
      ...DEFAULT_FILTER,
      ...{ quality_threshold: 0.4, filter_mode: 'and', min_degree: 2 },
    });
    await store.saveFilter('ada', EVERY_FIELD);
    expect(await query('MATCH (u)-->(f:UserFilter) RETURN u.is_power_user AS power, f.theme AS theme')).toEqual([
      { power: true, theme: 'dark' },
    ]);
  });

  test.each([
    ['our constraints', []],
    ["VisionFlow's, which allow two", THEIR_SCHEMA],
  ])('twenty first saves at once leave one UserFilter, under %s', async (_, schema) => {
    const store = await (await placeWith(...schema)).open();
    await times(20, (max_nodes) => store.saveFilter('ada', { ...DEFAULT_FILTER, max_nodes }, 100));
    const counts = 'COUNT { (:User) } AS users, COUNT { (:UserFilter) } AS filters, COUNT { ()-->() } AS links';
    expect(await query(`RETURN ${counts}`)).toEqual([{ users: 1n, filters: 1n, links: 1n }]);
  });

  test('two servers that save the same new users make one of each, where only plain indexes exist', async () => {
    const place = await placeWith(
      'CREATE INDEX FOR (u:User) ON (u.pubkey)',
      'CREATE INDEX FOR (f:UserFilter) ON (f.pubkey)',
    );
    const stores = [await place.open(), await place.open()];
    await times(80, (at) => stores[at % 2].saveFilter(`user ${at >> 2}`, DEFAULT_FILTER));
    const counts = 'COUNT { (:User) } AS users, COUNT { (:UserFilter) } AS filters';
    expect(await query(`RETURN ${counts}`)).toEqual([{ users: 20n, filters: 20n }]);
  });

  test('whole numbers are stored as integers, and scores and positions as floats', async () => {
    const writer = await (await placeWith()).openWriter();
    await writer.replace([{ metadata_id: '7', quality_score: 1, x: 1, y: 2, metadata: { n: 1 } }]);
    await writer.saveFilter('ada', { ...DEFAULT_FILTER, max_age_days: 30, quality_threshold: 1 });
    const [{ node, filter }] = await query(`
      MATCH (n:GraphNode), (:User {pubkey: 'ada'})-[:HAS_FILTER]->(f:UserFilter {pubkey: 'ada'})
      WHERE f.updated_at <= datetime() RETURN properties(n) AS node, properties(f) AS filter`);
    expect(node).toEqual({ id: 7n, metadata_id: '7', quality_score: 1, x: 1, y: 2, metadata: '{"n":1}' });
    const numbers = { max_age_days: 30n, min_degree: 0n, selection_depth: 1n, max_nodes: 10000n, quality_threshold: 1 };
    expect(filter).toMatchObject(numbers);
  });

  test('a database in a newer format is refused, and left as it is', async () => {
    const place = await placeWith("CREATE (:Sievecast {name: 'store', format: 3})");
    await expect(place.open()).rejects.toThrow('is in store format 3, and this sievecast reads format 2');
    expect(await query('SHOW CONSTRAINTS')).toEqual([]);
  });
}
