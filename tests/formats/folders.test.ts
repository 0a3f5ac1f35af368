import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { readGraphFiles } from '../../formats/read.js';
import { parquetOf, workbookOf, zipOf } from './containers.js';
import { failure, fixture, lines, read, readFolder, readNamed, withFolder } from './reading.js';

const ab = { source: 'a', target: 'b' };
const EDGES = lines('source,target', 'a,b');
const targetsOf = async (text: string, others: Record<string, string> = {}) =>
  (await readFolder({ 'from/Note.md': text, ...others })).edges.map((edge) => edge.target);

describe('notes', () => {
  test('give front matter, properties and tags as attributes, and the folder as namespace', async () => {
    const { nodes, warnings } = await readFolder({
      'work/deep/a.md': lines(
        '---',
        'title: The first',
        'id: 7',
        'tags: [x, "#y"]',
        'type: idea',
        'rating: 4',
        '---',
        '# Head',
        '[[b]] #z/1 #12 `#no`',
      ),
      'b.md': lines('tags:: one two, three', 'year:: 1999', '', '- late:: no'),
    });
    expect(nodes).toEqual([
      { metadata_id: 'b', metadata: { tags: ['one two', 'three'], year: 1999 } },
      {
        metadata_id: 'a',
        label: 'The first',
        node_type: 'idea',
        namespace: 'work/deep',
        metadata: { id: 7, tags: ['x', 'y', 'z/1'], rating: 4 },
      },
    ]);
    expect(warnings).toEqual([]);
  });

  test.each([
    [
      'shown names, headings, blocks and embeds',
      '[[A|x]] | [[B\\|x]] | [[C#Head]] [[D#^1]] ![[E]] [[F.md]] [[#Own]]',
      'ABCDEF',
    ],
    ['links in front matter', '---\nup: "[[A]]"\n---\n', 'A'],
    ['links of plain Markdown', '[x](A.md) [x](<../B.md#h>) [x](https://e.invalid/C.md) [x](D.png) [x](#E)', 'AB'],
    ['no code', '`[[X]]` ``a ` [[X]]`` [[A]]\n~~~\n[[X]]\n~~~\n\n    [[X]]\n\n- ```js\n  [[X]]\n  ```\n[[B]]', 'AB'],
    ['nested bullets', '- one\n\n    - [[A]]\n\n\t\t[[B]]', 'AB'],
    ['no comment, escape or attachment', '<!-- [[X]]\n[[X]] --> \\[[X]] ![[x.png|100]] [[x.pdf#page=2]] [[A]]', 'A'],
    ['one node for an unwritten note in any letter case', '[[A]] [[a]]', 'A'],
  ])('have %s', async (_, text, targets) => {
    expect((await targetsOf(text)).join('')).toBe(targets);
  });

  test('of one name go by their paths, and a link means the nearest', async () => {
    expect(await targetsOf('[[Plan]] [[other/Plan]]', { 'from/Plan.md': '', 'other/Plan.md': '' })).toEqual([
      'from/Plan',
      'other/Plan',
    ]);
  });

  test("are found by aliases, by names with dots or accents, and by Logseq's names", async () => {
    const others = {
      'a.md': 'alias:: First',
      'Node.js.md': '',
      'Cafe\u0301.md': '',
      'pages/x___y.md': '',
      'journals/2024_05_01.md': '',
    };
    expect(await targetsOf('[[first]] [[Node.js]] [[Café]] [[x/y]] [[May 1st, 2024]]', others)).toEqual([
      'a',
      'Node.js',
      'Café',
      'x/y',
      '2024_05_01',
    ]);
  });

  test.each([
    ['front matter that is no YAML', '---\n: [\n---\n'],
    ['front matter with a cycle', '---\nx: &x [*x]\n---\n'],
    ['bytes that are no text', '\x01\x02\x03\0\0'],
  ])('with %s stay, with a warning that names them', async (_, text) => {
    const { edges, warnings } = await readFolder({ 'a.md': '[[b]]', 'b.md': text });
    expect([edges, warnings]).toEqual([[ab], [expect.stringContaining(', b.md: ')]]);
  });

  test('may be named one by one, or zipped', async () => {
    const notes = { 'a.md': '[[b]]', 'b.md': '' };
    expect((await readNamed(notes)).edges).toEqual([ab]);
    expect((await read(zipOf({ ...notes, '.trash/c.md': '', '__MACOSX/._a.md': '' }))).nodes).toHaveLength(2);
  });
});

describe('a folder', () => {
  test('of sheets is one graph, and tells what it skips', async () => {
    const { edges, warnings } = await readFolder({
      'README.md': 'x',
      'data/edges.CSV': EDGES,
      'about.json': '{"by":"me"}',
      'x.bin': '',
    });
    expect([edges, warnings]).toEqual([
      [ab],
      [expect.stringMatching(/about.json: .*skipped/), expect.stringContaining('"x.bin"')],
    ]);
  });

  test('with a broken graph file is refused', async () => {
    await expect(readFolder({ 'edges.csv': EDGES, 'more.json': '{"nodes":[' })).rejects.toThrow(
      /more.json, line 1.*cut short/,
    );
  });

  test('is never left by a link', async () => {
    await withFolder({ 'in/a.md': '[[b]]', 'out/secret.md': '' }, async (folder) => {
      symlinkSync(join(folder, 'out'), join(folder, 'in/folder'));
      symlinkSync(join(folder, 'out/secret.md'), join(folder, 'in/file.md'));
      const { graph, warnings } = await readGraphFiles([join(folder, 'in')]);
      expect([graph.nodes.count, warnings]).toEqual([2, [expect.stringContaining('links are not followed')]]);
    });
  });

  test("of GraphRAG's or LightRAG's gives the graph, and not the chunks beside it", async () => {
    const copies = (folder: string, ...names: string[]) =>
      Object.fromEntries(names.map((name) => [folder + name, readFileSync(fixture(name))]));
    const index = copies('output/', 'entities.parquet', 'relationships.parquet');
    const others = {
      'output/text_units.parquet': parquetOf({ id: ['t'] }),
      'input/a.md': '',
      'kv_store.json': '{"nodes":["x"]}',
    };
    expect(await readFolder({ ...index, ...others })).toMatchObject({
      nodes: { length: 4 },
      edges: { length: 2 },
      warnings: [],
    });
    expect((await readFolder({ ...copies('', 'graph_chunk_entity_relation.graphml'), ...others })).nodes).toHaveLength(
      3,
    );
    await expect(readFolder({ ...index, ...copies('old/', 'entities.parquet') })).rejects.toThrow(
      'several GraphRAG indexes',
    );
  });
});

describe('a zip archive', () => {
  test('may hold any format, and a lone file of any name', async () => {
    expect((await read(zipOf({ 'x/out.net-a': 'a b\n', 'x/README.net-a': 'About it.' }))).edges).toEqual([ab]);
    expect(
      (
        await read(
          zipOf({
            'x.xlsx': workbookOf({
              e: [
                ['source', 'target'],
                ['a', 'b'],
              ],
            }),
          }),
        )
      ).edges,
    ).toEqual([ab]);
  });

  test('has no entry read that leads out of it', async () => {
    const { edges, warnings } = await read(zipOf({ 'e.csv': EDGES, '../up.csv': 'x y', '/top.csv': 'x y' }));
    expect([edges, warnings]).toEqual([[ab], [expect.stringContaining('"../up.csv", "/top.csv"')]]);
  });

  test('is held to the limit by all that it unpacks to, whatever it states', async () => {
    const text = 'a b\n'.repeat(2500);
    const archive = zipOf({ 'a.txt': text, 'b.txt.gz': gzipSync(text) });
    archive.writeUInt32LE(1, archive.indexOf('PK\x01\x02', 0, 'latin1') + 24);
    expect((await read(archive, { maxFileBytes: 20_000 })).duplicateEdges).toBe(4999);
    expect(await failure(archive, { maxFileBytes: 19_999 })).toContain('limit of 19999 bytes');
  });

  test('that is damaged, or nested deeply, is refused', async () => {
    const archive = zipOf({ 'e.csv': EDGES });
    expect(await failure(zipOf({ a: zipOf({ b: archive }) }))).toContain('nested too deeply');
    archive[archive.indexOf('PK\x01\x02', 0, 'latin1') + 16] ^= 1;
    expect(await failure(archive)).toBe('file1/e.csv: the zip archive is cut short or damaged');
  });
});

describe('a workbook', () => {
  test('gives each sheet that has a header, and names the others', async () => {
    const { format, edges, warnings } = await read(
      workbookOf({
        About: [
          ['Made', 'today'],
          ['By', 'us'],
        ],
        Empty: [],
        Links: [['Our links'], ['From', 'To', 'Weight', 'Note'], ['a', 'b', 0.30000000000000004, 'x, "y"']],
      }),
    );
    expect([format, edges]).toEqual(['xlsx', [{ ...ab, weight: 0.3, metadata: { Note: 'x, "y"' } }]]);
    expect(warnings).toEqual([expect.stringMatching(/sheet "About".*skipped/)]);
  });

  test('with one cell far away is refused before it fills the memory', async () => {
    expect(await failure(workbookOf({ s: '<row r="1000000"><c r="XFD1000000"><v>1</v></c></row>' }))).toContain(
      'spans more than',
    );
  });
});

describe('Parquet', () => {
  test('gives long numbers, times and gaps as JSON has them, from every group of rows', async () => {
    const table = {
      id: [1n, 2n ** 60n, null, 4n],
      modified_at: [new Date(0), null, null, null],
      size: [NaN, 1.5, 2.5, null],
    };
    const { nodes, warnings } = await read(parquetOf(table, 2));
    expect(nodes).toEqual([
      { metadata_id: '1', modified_at: '1970-01-01T00:00:00.000Z' },
      { metadata_id: '1152921504606846976', metadata: { size: 1.5 } },
      { metadata_id: '4' },
    ]);
    expect(warnings).toEqual([expect.stringContaining('row 3')]);
  });

  test('is refused when it is cut, has no known columns, or unpacks past the limit', async () => {
    const file = parquetOf({ id: Array.from({ length: 500 }, (_, at) => 'x'.repeat(200) + at) });
    expect(await failure(file.subarray(0, -20))).toContain('cut short or damaged');
    expect(await failure(parquetOf({ who: ['a'], whom: ['b'] }))).toContain('--map source=NAME');
    expect(await failure(readFileSync(fixture('entities.parquet')), { maxFileBytes: 100 })).toContain(
      '--max-file-bytes',
    );
  });
});
