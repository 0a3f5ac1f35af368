import { parse } from 'csv-parse/sync';
import { EXPORT_FORMATS, wholeGraph, writeGraph, type ExportFormat } from '../../formats/write.js';
import { buildGraph } from '../../graph/builder.js';
import type { Graph } from '../../graph/graph.js';
import { runCli } from '../support/process.js';
import { awkwardGraph } from './awkward-graph.js';
import { lines, read, recordsOf, withFiles } from './reading.js';

const textOf = (to: ExportFormat, graph: Graph) => [...writeGraph(to, wholeGraph(graph))].join('');

describe.each(EXPORT_FORMATS)('%s', (to) => {
  test.each([true, false])('reads back the same (directed: %s)', async (directed) => {
    const graph = awkwardGraph(directed);
    const { nodes, edges, warnings, graph: back } = await read(textOf(to, graph));
    expect({ nodes, edges, warnings, directed: back.directed }).toEqual({
      ...recordsOf(graph),
      warnings: [],
      directed,
    });
  });

  test('of an empty view reads back', async () => {
    expect((await read(textOf(to, buildGraph([])))).nodes).toEqual([]);
  });

  test('of a large graph comes in small pieces, and reads back with its numbers', async () => {
    const nodes = Array.from({ length: 6000 }, (_, at) => ({ metadata_id: `n${at}` }));
    const edge = { source: 'n0', target: 'n1', metadata: { since: 1999 } };
    const chunks = [...writeGraph(to, wholeGraph(buildGraph(nodes, [edge])))];
    expect(chunks.length).toBeGreaterThan(10);
    expect(await read(chunks.join(''))).toMatchObject({ nodes: { length: 6000 }, edges: [edge] });
  });
});

test('a CSV export of nodes that each have an attribute of their own has each value in its column', () => {
  const nodes = Array.from({ length: 300 }, (_, at) => ({ metadata_id: `n${at}`, metadata: { [`a${at}`]: at } }));
  const rows = parse(textOf('csv', buildGraph(nodes)), { columns: true }) as object[];
  const filled = rows.map((row) => Object.fromEntries(Object.entries(row).filter(([, cell]) => cell !== '')));
  expect(filled).toEqual(nodes.map((_, at) => ({ id: `n${at}`, [`a${at}`]: `${at}` })));
});

test.each(['csv', 'graphml', 'gexf', 'dot'] as const)('%s pauses while it collects the columns of wide nodes', (to) => {
  const metadata = Object.fromEntries(Array.from({ length: 5000 }, (_, at) => [`a${at}`, at]));
  const graph = buildGraph(Array.from({ length: 10 }, (_, at) => ({ metadata_id: `n${at}`, metadata })));
  expect([...writeGraph(to, wholeGraph(graph))].findIndex((chunk) => chunk !== '')).toBeGreaterThan(50);
});

test('no cell of a CSV export is a formula', () => {
  const texts = ['=1', '+1', '-1+2', '@a', '\t=1', '\r=1', ' =1', '＝1'];
  const graph = buildGraph(
    texts.map((text) => ({ metadata_id: text, label: text, x: -1, metadata: { [text]: text } })),
  );
  const cells = (parse(textOf('csv', graph)) as string[][]).flat();
  expect(cells.filter((cell) => /^\s*[-=+@＝]/.test(cell))).toEqual(texts.map(() => '-1'));
  for (const text of texts) expect(cells.filter((cell) => cell === `'${text}`)).toHaveLength(4);
});

describe('the export command', () => {
  const FILES = [
    lines('id,plays,quality_score', 'a,5,0.1', 'b,200,0.1', 'c,300,0.1'),
    lines('source,target', 'a,b', 'b,c'),
  ];
  const run = (...flags: string[]) => withFiles(FILES, (paths) => runCli(['export', ...paths, ...flags]));

  test('prints the view of a condition, with no score test', async () => {
    const { nodes, edges, format } = await read((await run('--where', 'plays > 100', '--to', 'dot')).stdout);
    expect([format, nodes.length, edges]).toEqual(['dot', 2, [{ source: 'b', target: 'c' }]]);
  });

  test('takes a filter with a measure, and warns of what names nothing', async () => {
    const { stdout, stderr } = await run(
      '--filter',
      '{"rank_by":"pagerank()","max_nodes":1,"x":1}',
      '--where',
      'plys is null',
    );
    expect(JSON.parse(stdout).nodes).toMatchObject([{ metadata_id: 'c' }]);
    expect(stderr).toMatch(/"x"[^]*plays/);
  });

  test('refuses a bad condition in one line', async () => {
    expect(await run('--where', 'plays >')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/^error: .*where.*\n$/),
    });
  });
});
