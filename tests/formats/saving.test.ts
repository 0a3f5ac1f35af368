import { renameSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { readGraphFiles } from '../../formats/read.js';
import { failure, lines, read, readJson, readNamed, withFiles } from './reading.js';

const NAME = 'Zoë’s€';
const CLEAN = {
  json: lines(
    '{"nodes": [',
    `{"id": "${NAME}"}, {"id": "b"}],`,
    `"links": [{"source": "${NAME}", "target": "b", "weight": 1.5}]}`,
  ),
  gexf: lines(
    '<?xml version="1.0"?>',
    `<gexf><graph><edges><edge source="${NAME}" target="b" weight="1.5"/>`,
    '</edges></graph></gexf>',
  ),
  graphml: lines(
    '<graphml><graph>',
    `<edge source="${NAME}" target="b"><data key="weight">1.5</data></edge>`,
    '</graph></graphml>',
  ),
  csv: lines('source,target,weight', `${NAME},b,1.5`),
  'an edge list': lines('# edges', `${NAME} b 1.5`),
};
const windows1252 = (text: string) => Buffer.from(text.replaceAll('’', '\x92').replaceAll('€', '\x80'), 'latin1');
const SAVED: Record<string, (text: string) => string | Buffer> = {
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'UTF-16 without a mark': (text) => Buffer.from(text, 'utf16le'),
  'windows-1252': windows1252,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'blank lines': (text) => `\n${text.replaceAll('\n', '\n\n')}`,
  'no last line end': (text) => text.trimEnd(),
  gzip: (text) => gzipSync(text),
  'gzipped UTF-16': (text) => gzipSync(Buffer.from(`\ufeff${text}`, 'utf16le')),
};

describe.each(Object.entries(CLEAN))('%s', (_, text) => {
  test.each(Object.entries(SAVED))('with %s gives the same graph', async (_way, save) => {
    expect((await read(save(text))).edges).toEqual([{ source: NAME, target: 'b', weight: 1.5 }]);
  });
});

describe('a code page', () => {
  const cyrillic = (before: string, after: string) =>
    Buffer.concat([Buffer.from(before), Buffer.from([0xcc, 0xe8, 0xf0]), Buffer.from(after)]);

  test('that is guessed comes with a warning, however late it shows', async () => {
    const { nodes, warnings } = await read(windows1252(`${'a b\n'.repeat(100_000)}b ${NAME}\n`));
    expect(nodes[2].metadata_id).toBe(NAME);
    expect(warnings).toEqual([
      expect.stringMatching(/windows-1252.*--encoding/),
      expect.stringContaining('were merged'),
    ]);
  });

  test('that is not Western is refused until it is named', async () => {
    expect(await failure(cyrillic('id\n', '\n'))).toMatch(/^file1, line 2: the text is not UTF-8.*--encoding/);
    expect((await read(cyrillic('id\n', '\n'), { encoding: 'windows-1251' })).nodes).toEqual([{ metadata_id: 'Мир' }]);
  });

  test('that XML declares is used', async () => {
    const file = cyrillic('<?xml version="1.0" encoding="windows-1251"?><graphml><node id="', '"/></graphml>');
    expect(await read(file)).toMatchObject({ nodes: [{ metadata_id: 'Мир' }], warnings: [] });
  });

  test('mixed with UTF-8 is refused', async () => {
    expect(await failure(Buffer.concat([Buffer.from('id\nZoë\n'), windows1252('René\n')]))).toMatch(
      /line 3: the text is UTF-8 in part only/,
    );
  });
});

test('characters and line ends that straddle two chunks stay whole', async () => {
  const keys = Array.from({ length: 60_000 }, (_, at) => `€😀${at}`);
  const text = ['id', ...keys].join('\r\n');
  expect((await read(text)).nodes.map((node) => node.metadata_id).join()).toBe(keys.join());
  expect((await read(`${text}\r\n${keys[0]}\tmore`)).warnings.join()).toContain('line 60002:');
});

describe('a sheet', () => {
  const expected = [
    { metadata_id: 'a', quality_score: 0.125, x: 1234.5, metadata: { price: 2.5 } },
    { metadata_id: 'b', quality_score: 0.5 },
  ];
  test.each([
    ['nothing odd', lines('id,quality_score,x,price', 'a,0.125,1234.5,2.5', 'b,0.5,,')],
    ['semicolons and decimal commas', lines('id;quality_score;x;price', 'a;0,125;1.234,5;2,50', 'b;0,5;;')],
    ['decimal commas in quotes', lines('id,quality_score,x,price', 'a,"0,125","1 234,5","2,5"', 'b,"0,5",,')],
    ["Excel's sep= line", lines('sep=;', 'id;quality_score;x;price', 'a;0.125;1234.5;2.5', 'b;0.5;;')],
    ['headers in any case and padded', lines(' ID , Quality Score ,X,price ', ' a , 0.125 , 1234.5 , 2.5', 'b,0.5,,')],
    [
      'a title above the header',
      lines(
        'Our "best, people',
        'Exported:,today,,',
        ',,,',
        'id,quality_score,x,price',
        'a,0.125,1234.5,2.5',
        'b,0.5,,',
      ),
    ],
    ['empty rows and columns', lines(',id,quality_score,x,price,', ',,,,,', ',a,0.125,1234.5,2.5,', '', ',b,0.5,,,')],
    ['numbers as text', lines('"id","quality_score","x","price"', '"a","12.5%","1,234.5","2.5E0"', '"b"," .5 ","",""')],
    ['NaN', lines('id,quality_score,x,price,label', 'a,0.125,1234.5,2.5,NaN', 'b,0.5,NaN,nan,nan')],
  ])('with %s gives the same nodes', async (_, text) => {
    const { nodes, warnings } = await read(text);
    expect({ nodes, warnings }).toEqual({ nodes: expected, warnings: [] });
  });

  test('with a number that reads two ways is refused until a flag or another row settles it', async () => {
    const weights = async (...args: Parameters<typeof read>) => (await read(...args)).edges.map((edge) => edge.weight);
    const sheet = lines('source,target,weight', 'a,b,"1,234"');
    expect(await failure(sheet)).toMatch(/line 2: "1,234" in "weight" reads two ways.*--decimal-mark/);
    expect(await failure(lines('source;target;weight', 'a;b;1.234'))).toContain('--decimal-mark');
    expect(await weights(sheet, { decimalMark: 'point' })).toEqual([1234]);
    expect(await weights(sheet, { decimalMark: 'comma' })).toEqual([1.234]);
    expect(await weights(`${sheet}a,c,0.5\n`)).toEqual([1234, 0.5]);
    expect(await weights(`${sheet}a,c,"0,5"\n`)).toEqual([1.234, 0.5]);
  });
});

test('JSON may have numbers as text, and NaN as Python writes it', async () => {
  const { nodes } = await read('{"nodes":[{"id":"a","quality_score":"0.5","x":NaN,"label":"NaN","far":[-Infinity]}]}');
  expect(nodes).toEqual([{ metadata_id: 'a', label: 'NaN', quality_score: 0.5, metadata: { far: ['-Infinity'] } }]);
});

describe('a date', () => {
  const sheet = (...dates: string[]) => lines('id,modified_at', ...dates.map((date, at) => `${at},${date}`));
  const dates = async (...args: Parameters<typeof read>) => (await read(...args)).nodes.map((node) => node.modified_at);

  test.each([
    ['2025-03-14T10:00:00.123+05:30', '2025-03-14T10:00:00.123+05:30'],
    ['2025-03-14 10:00:00 UTC', '2025-03-14T10:00:00Z'],
    ['2025-03-14 10:00:00-05', '2025-03-14T10:00:00-05:00'],
    ['2025-03-14T10:00+01:00[Europe/Paris]', '2025-03-14T10:00:00+01:00'],
    ['20250314T100000Z', '2025-03-14T10:00:00Z'],
    ['2025/3/4', '2025-03-04'],
    [20250304, '2025-03-04'],
    ['14/03/2025', '2025-03-14'],
    ['3/14/25 12:05 AM', '2025-03-14T00:05:00'],
    ['04.03.2025', '2025-03-04'],
    ['04-Mar-25', '2025-03-04'],
    ['March 4th, 2025 at 1:30 pm', '2025-03-04T13:30:00'],
    ['Tue, 04 Mar 2025 10:00:00 +0100', '2025-03-04T10:00:00+01:00'],
    ['Tue Mar  4 10:00:00 2025', '2025-03-04T10:00:00'],
    [1741082400, '2025-03-04T10:00:00Z'],
    [1741082400500, '2025-03-04T10:00:00.500Z'],
    [45720, '2025-03-04'],
    ['NaT', undefined],
  ])('%s is %s', async (given, iso) => {
    expect((await readJson({ nodes: [{ id: 1, modified_at: given }] })).nodes[0].modified_at).toBe(iso);
  });

  test('that reads two ways is refused until a flag or another row of its file settles it', async () => {
    expect(await failure(sheet('03/04/2025'))).toMatch(/^file1, line 2: the date "03\/04\/2025".*--date-order dmy/);
    expect(await dates(sheet('03/04/2025'), { dateOrder: 'mdy' })).toEqual(['2025-03-04']);
    expect(await dates(sheet('03/04/2025', '13/04/2025'))).toEqual(['2025-04-03', '2025-04-13']);
    expect(await failure(sheet('03/04/2025', '13/04/2025', '04/13/2025'))).toContain('--date-order');
    expect(await failure([sheet('13/04/2025'), sheet('03/04/2025')])).toMatch(/^file2.*--date-order/);
  });

  test.each(['2025-02-30', '2025-03-04T25:00', '13/13/2025', 'soon', '2025-03-04 10:00 EST'])(
    '%s is refused',
    async (date) => {
      expect(await failure(sheet(date))).toContain(`line 2: "modified_at" must be a date, not "${date}"`);
    },
  );
});

describe('a file', () => {
  test.each([
    ['is empty', '', 'file1: the file is empty'],
    ['is a cut archive', Buffer.from('PK\x03\x04rest'), /zip archive is cut short/],
    ['is an old workbook', Buffer.from('d0cf11e0a1b1', 'hex'), /save it as .xlsx/],
    ['is binary', Buffer.from([1, 2, 3, 0, 0, 0]), /no text file/],
    ['is cut gzip', gzipSync('a b\n'.repeat(1000)).subarray(0, 30), 'file1: the gzip data is cut short'],
  ])('that %s is refused', async (_, content, message) => {
    expect(await failure(content)).toMatch(message);
  });

  test('that is missing, or a folder without a graph, is named', async () => {
    await withFiles([''], async ([path]) => {
      await expect(readGraphFiles([`${path}x`])).rejects.toThrow(`${path}x: there is no such file`);
      await expect(readGraphFiles([path.replace(/file1$/, '')])).rejects.toThrow(`${path}: the file is empty`);
    });
  });

  test('whose name misleads is read by its content, but a line of words is not taken for an edge', async () => {
    const readAsJson = (text: string) =>
      withFiles([text], ([path]) => {
        renameSync(path, `${path}.json`);
        return readGraphFiles([`${path}.json`]);
      });
    expect((await readAsJson(CLEAN.gexf)).format).toBe('gexf');
    expect((await readAsJson(lines('1 2', '2 3'))).warnings.join()).toContain('is read as an edge list');
    await expect(readAsJson('Not Found')).rejects.toThrow('this is not JSON');
  });

  test('is held to the limit after unzipping', async () => {
    const zipped = gzipSync('a b\n'.repeat(100_000));
    expect(await failure(zipped, { maxFileBytes: 399_999 })).toContain('limit of 399999 bytes (--max-file-bytes)');
    expect((await read(zipped, { maxFileBytes: 400_000 })).duplicateEdges).toBe(99_999);
  });

  test('is read in turns, even when one small gzip holds it all', async () => {
    let turns = 0;
    let ticker = setImmediate(function tick() {
      turns++;
      ticker = setImmediate(tick);
    });
    const seen = new Set<number>();
    await readNamed({ file: gzipSync('a b\n'.repeat(200_000)) }, { onProgress: () => seen.add(turns) });
    clearImmediate(ticker);
    expect(seen.size).toBeGreaterThanOrEqual(12);
  });
});
