import fc from 'fast-check';
import { gzipSync } from 'node:zlib';
import { wholeGraph, writeGraph } from '../../formats/write.js';
import { buildGraph } from '../../graph/builder.js';
import type { Graph } from '../../graph/graph.js';
import { GraphError, ID_LIMIT } from '../../graph/records.js';
import { failure, read } from './reading.js';
import { WRITERS, type TestGraph } from './writers.js';

const SETTINGS = { seed: 20_250_304, numRuns: 40 };

const awkward = (marks: string) =>
  fc.string({ unit: fc.constantFrom(...marks), maxLength: 14 }).map((text) => `t${text}.`);
const text = awkward('ab1 ,;|\t\n"\'<&>#%{}[]\\é語😀');
const key = fc.oneof(fc.nat(50).map(String), fc.constantFrom('007', '1.0', '__proto__', 'id'), awkward('ab1 ,;"<&é語'));
const type = fc.constantFrom('page', 'a b', 'Ünï');
const number = fc.double({ min: -1e9, max: 1e9, noNaN: true }).map((value) => value + 0);
const score = fc.double({ min: 0, max: 1, noNaN: true });

const graphs: fc.Arbitrary<TestGraph> = fc
  .uniqueArray(fc.record({ key, label: text, type, score, x: number, y: number, note: text }), {
    minLength: 1,
    selector: (node) => node.key,
  })
  .chain((nodes) => {
    const end = fc.constantFrom(...nodes.map((node) => node.key));
    const edge = fc.record({ source: end, target: end, type, weight: number });
    const selector = ({ source, target, type }: TestGraph['edges'][number]) => JSON.stringify([source, target, type]);
    return fc.record({ nodes: fc.constant(nodes), edges: fc.uniqueArray(edge, { minLength: 1, selector }) });
  });

const sorted = (records: object[]) =>
  records.map((record) => JSON.stringify(Object.entries(record).sort(([a], [b]) => a.localeCompare(b)))).sort();

const inserted = fc.oneof(
  fc.uint8Array({ maxLength: 3 }),
  fc.constantFrom(...'"\n,:<>[]{}\\', 'null', '-').map((mark) => Buffer.from(mark)),
);
const damage = fc.array(fc.record({ at: fc.nat(9999), removed: fc.constantFrom(0, 1, 7, 60, Infinity), inserted }), {
  minLength: 1,
  maxLength: 3,
});

// Every format is tried on the same cases, so they are made once.
const WHOLE = fc.sample(fc.tuple(graphs, fc.boolean()), SETTINGS);
const MANGLED = fc.sample(fc.tuple(graphs, damage, fc.boolean()), { ...SETTINGS, numRuns: 100 });
const CUT = fc.sample(fc.tuple(graphs, fc.nat(), fc.boolean()), SETTINGS);

describe.each(Object.entries(WRITERS))('a random graph as %s', (format, write) => {
  test('reads back the same', async () => {
    const reads = WHOLE.map(async ([graph, isZipped]) => {
      const { nodes, edges } = await read(write(graph).map((file) => (isZipped ? gzipSync(file) : file)));
      const expected = graph.nodes.map(({ key, type, score, note, ...same }) => ({
        ...same,
        metadata_id: key,
        node_type: type,
        quality_score: score,
        metadata: format.includes('Cytoscape') ? { note, y_down: true } : { note },
      }));
      expect(sorted(nodes)).toEqual(sorted(expected));
      expect(sorted(edges)).toEqual(sorted(graph.edges.map(({ type, ...same }) => ({ ...same, edge_type: type }))));
    });
    await Promise.all(reads);
  });

  test('when mangled, is read or refused in one line that names the file', async () => {
    const reads = MANGLED.map(async ([graph, cuts, isLast]) => {
      const files = write(graph).map((file) => Buffer.from(file));
      const which = isLast ? files.length - 1 : 0;
      for (const { at, removed, inserted } of cuts) {
        const start = at % (files[which].length + 1);
        files[which] = Buffer.concat([
          files[which].subarray(0, start),
          inserted,
          files[which].subarray(start + removed),
        ]);
      }
      await read(files).catch((error: Error) => {
        if (!(error instanceof GraphError)) throw error;
        expect(error.message).toMatch(/^.*file[12][,:] \P{Cc}+$/u);
      });
    });
    await Promise.all(reads);
  });
});

test.each(['node-link JSON', 'Cytoscape elements', 'GEXF', 'GraphML'])(
  '%s that is cut anywhere is refused',
  async (format) => {
    const reads = CUT.map(async ([graph, at, isZipped]) => {
      const [file] = WRITERS[format](graph);
      const bytes = isZipped ? gzipSync(file) : Buffer.from(file);
      expect(await failure(bytes.subarray(0, at % bytes.length))).toMatch(/^file1[,:] /);
    });
    await Promise.all(reads);
  },
);

describe('an export', () => {
  const whole = (graph: Graph) => JSON.stringify([[...graph.nodeRecords()], [...graph.edgeRecords()]]);
  const names = fc.constantFrom(
    'id',
    'label',
    'type',
    'x',
    'position',
    'source',
    'weight',
    'metadata',
    'data',
    '__proto__',
    '',
    'a',
  );
  const values = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom('NaN', 1e20, 2 ** 63, '12345678901234567890'));
  const metadata = fc.array(fc.tuple(names, values)).map((entries) => Object.fromEntries(entries));
  const anyText = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('', 'NaN', ' 7 ', 'directed'));
  const modified_at = fc.constantFrom('2025-03-04', '2025-03-04T10:00', '2025-03-04T10:00:00.123456+05:30');
  const node = fc.record(
    {
      id: fc.oneof(fc.nat(20), fc.nat(ID_LIMIT - 1)),
      metadata_id: fc.oneof(key, fc.string({ unit: 'binary', minLength: 1 })),
      ...{ label: anyText, node_type: anyText, namespace: anyText, domain: anyText, modified_at },
      ...{ quality_score: score, authority_score: score, x: number, y: number, z: number, metadata },
    },
    { requiredKeys: ['id', 'metadata_id'] },
  );
  const edge = fc.record(
    { source: key, target: key, edge_type: anyText, weight: number, metadata },
    { requiredKeys: ['source', 'target'] },
  );

  test('imports back whole, ids and all', async () => {
    const nodes = fc.uniqueArray(node, { selector: ({ metadata_id }) => metadata_id });
    const property = fc.asyncProperty(nodes, fc.array(edge), async (nodeList, edgeList) => {
      const graph = buildGraph(nodeList, edgeList);
      const back = await read([...writeGraph('json', wholeGraph(graph))].join(''));
      expect(whole(back.graph)).toBe(whole(graph));
      expect(back).toMatchObject({ warnings: [], impliedNodes: 0, duplicateEdges: 0 });
    });
    await fc.assert(property, { ...SETTINGS, numRuns: 200 });
  });

  test('of a large graph comes in pieces of plain JSON', () => {
    const graph = buildGraph(Array.from({ length: 20_000 }, (_, at) => ({ metadata_id: `node ${at}` })));
    const chunks = [...writeGraph('json', wholeGraph(graph))];
    expect(Math.max(...chunks.map((chunk) => chunk.length))).toBeLessThan(100_000);
    expect(JSON.parse(chunks.join('')).nodes).toHaveLength(20_000);
  });
});
