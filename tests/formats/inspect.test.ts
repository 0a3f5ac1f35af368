import { Command } from 'commander';
import { inspectCommand } from '../../cli/inspect.js';
import { addReadFlags, readOptionsOf, readWithStatus } from '../../cli/read-flags.js';
import { lines, withFiles } from './reading.js';

const FILES = [lines('Id,Name,pagerank', 'a,A,5', 'b,B,1'), lines('source,target', 'a,b', 'a,b', 'a,c')];

afterEach(() => {
  jest.restoreAllMocks();
  delete process.env.SIEVECAST_MAP;
});

async function inspect(...flags: string[]): Promise<string> {
  const write = jest.spyOn(process.stdout, 'write').mockReturnValue(true);
  await withFiles(FILES, (paths) => inspectCommand().parseAsync([...paths, ...flags], { from: 'user' }));
  return write.mock.calls.map(([text]) => text).join('');
}

const optionsOf = (...flags: string[]) =>
  readOptionsOf(addReadFlags(new Command()).parse(flags, { from: 'user' }).opts());

test('inspect --json gives the counts and the mapping', async () => {
  const report = JSON.parse(
    await inspect('--json', '--map', 'quality_score=pagerank', '--scale', 'quality_score=rank'),
  );
  expect(report).toMatchObject({ format: 'csv', nodes: 3, edges: 2, implied_nodes: 1, duplicate_edges: 1 });
  expect(report.fields).toEqual({
    id: ['Id'],
    label: ['Name'],
    quality_score: ['pagerank'],
    source: ['source'],
    target: ['target'],
  });
});

test('inspect tells a person which column became which field, and what was merged or implied', async () => {
  const text = await inspect();
  expect(text).toMatch(/Nodes +3 \(1 implied/);
  expect(text).toMatch(/Edges +2 \(1 merged/);
  expect(text).toMatch(/label +from "Name"/);
  expect(text).toMatch(/Node metadata +"pagerank"/);
  expect(text).toMatch(/Warnings .*"c"/);
});

test('--map may be repeated, hold several pairs, or come from the environment', () => {
  expect(optionsOf('--map', 'label=Last, first,x=', '--map', 'y=lat').map).toEqual({
    label: 'Last, first',
    x: '',
    y: 'lat',
  });
  process.env.SIEVECAST_MAP = 'label=title';
  expect(optionsOf('--delimiter', 'tab')).toMatchObject({ map: { label: 'title' }, delimiter: '\t' });
});

test('inspect lists what a filter can ask about', async () => {
  expect(await inspect()).toMatch(/pagerank +number on 2, 1 to 5\n[^]*Measures .*pagerank\(\)/);
  jest.restoreAllMocks();
  const { attributes } = JSON.parse(await inspect('--json'));
  expect(attributes.nodes).toContainEqual(expect.objectContaining({ name: 'pagerank', kind: 'number', max: 5 }));
});

test('progress shows only on a terminal, and is wiped at the end', async () => {
  const drawn = async (isTTY: boolean) => {
    const write = jest.fn();
    let time = 0;
    jest.spyOn(performance, 'now').mockImplementation(() => (time += 1000));
    await withFiles(FILES, (paths) =>
      readWithStatus(paths, {}, { isTTY, columns: 200, write } as unknown as NodeJS.WriteStream),
    );
    return write.mock.calls.map(([text]) => text);
  };
  expect(await drawn(false)).toEqual([]);
  const texts = await drawn(true);
  expect(texts).toContainEqual(expect.stringMatching(/100% of .*file2/));
  expect(texts.at(-1)).toBe('\r\x1b[K');
});
