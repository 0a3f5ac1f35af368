import fc from 'fast-check';
import { buildGraph } from '../../../graph/builder.js';
import { ConditionError } from '../../../graph/filter/condition.js';
import { resolveFilter, type FilterInput } from '../../../graph/filter/filter.js';
import { maskOf } from '../../../graph/filter/mask.js';
import { parseCondition } from '../../../graph/filter/parse-condition.js';
import { Scope } from '../../../graph/filter/scope.js';
import { viewSpecOf } from '../../../graph/filter/view.js';
import { warningsOf } from '../../../graph/filter/warnings.js';
import type { Graph } from '../../../graph/graph.js';
import type { NodeInput } from '../../../graph/records.js';
import { parseFilter } from '../../../protocol/filter-schema.js';
import { DEFAULT_LIMITS } from '../../../protocol/limits.js';
import { finish } from '../../../runtime/work.js';
import worked from '../../fixtures/condition-cases.json';
import { afterPatch } from '../../support/edits.js';
import { anyCondition, anyMetadata, meets } from '../../support/reference-condition.js';
import { contentOf, freshView, hasQualityScores } from '../../support/views.js';

const whole = (graph: Graph, filter: object) =>
  resolveFilter(parseFilter(filter, DEFAULT_LIMITS).input, hasQualityScores(graph));
const viewOf = (graph: Graph, filter: object) => freshView(graph, viewSpecOf(whole(graph, filter)), { now: 0 });
const idsOf = (graph: Graph, filter: object) => contentOf(viewOf(graph, filter)).ids;
const numbered = (nodes: Partial<NodeInput>[]) =>
  buildGraph(nodes.map((node, at) => ({ metadata_id: `${at}`, ...node })));

const songs = buildGraph(
  worked.graph.nodes.map(({ id, type, ...node }) => ({ ...node, metadata_id: `${id}`, node_type: type })),
  worked.graph.links.map(({ source, target, type, ...edge }) => ({
    ...edge,
    source: `${source}`,
    target: `${target}`,
    edge_type: type,
  })),
);

test.each(worked.cases)('$name', ({ filter, where_as_text, nodes, edges, matching_nodes, path_length }) => {
  for (const form of where_as_text ? [filter, { ...filter, where: where_as_text }] : [filter]) {
    const view = viewOf(songs, form);
    expect(idsOf(songs, form)).toEqual(nodes);
    expect(contentOf(view).edges).toEqual(edges);
    expect([view.counts.matching_nodes, view.counts.path_length]).toEqual([matching_nodes, path_length]);
  }
});

test('a scan over columns and a mask both give what mingo gives', () => {
  const rows = fc.array(anyMetadata, { minLength: 1, maxLength: 70, size: 'max' });
  const property = fc.property(rows, anyCondition(), (all, { object: where }) => {
    const graph = numbered(all.map((metadata) => ({ metadata })));
    const right = all.map((metadata) => Number(meets(where, metadata)));
    expect(idsOf(graph, { where })).toEqual([...right.keys()].filter((at) => right[at]));
    expect([...maskOf([...graph.nodeRecords()], whole(graph, { where }))]).toEqual(right);
  });
  fc.assert(property, { seed: 11, numRuns: 400 });
});

test('a text means exactly what its object form does', () => {
  const property = fc.property(anyCondition('degree()'), ({ object, text }) => {
    expect(parseCondition(text)).toEqual(parseCondition(object));
  });
  fc.assert(property, { seed: 12, numRuns: 1000 });
});

test('any text is a condition, or is refused with a place inside it', () => {
  const noise = fc.constantFrom(
    ...'()\'"`\\,=<>!-.e1 \n\u0000é😀'.split(/(?:)/u),
    'not ',
    ' in ',
    ' is ',
    'null',
    ' or ',
    '1e999',
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), noise), { maxLength: 4 });
  const damaged = fc
    .tuple(anyCondition(), edits)
    .map(([{ text }, all]) =>
      all.reduce((so, [at, cut, put]) => so.slice(0, at % so.length) + put + so.slice((at % so.length) + cut), text),
    );
  const property = fc.property(fc.oneof(damaged, fc.string({ unit: noise })), (text) => {
    try {
      parseCondition(text);
      return true;
    } catch (error) {
      const place = Number(/ at character (\d+)$/.exec((error as Error).message)?.[1]);
      return error instanceof ConditionError && place >= 1 && place <= text.length + 1;
    }
  });
  fc.assert(property, { seed: 13, numRuns: 3000 });
});

test.each<[unknown, string]>(
  [
    ['plays >', 'but found the end at character 8'],
    ['kind = cover', 'a text in quotes, true or false, but found "cover" at character 8'],
    ["kind = 'cover", "no ' closes the one at character 8"],
    ['a = 1 b = 2', 'found "b" at character 7'],
    ['a ~ 1', 'unexpected "~" at character 3'],
    ['('.repeat(100_000), 'more than 64 levels'],
    [{ $or: [{}, { a: { $regex: 'x' } }] }, 'unknown operator at $or.1.a.$regex'],
    [{ $where: 'process.exit()' }, 'unknown operator'],
    [{ a: { b: 1 } }, 'nested names take dots) at a.b'],
    [{ a: [1] }, 'expected a number, a text, true or false at a'],
    [{ a: { $gt: null } }, 'at a.$gt'],
    [{ $and: [] }, 'expected a list of conditions at $and'],
    [7, 'expected an object or a text'],
    [Array(201).fill('a = 1').join(' or '), 'the limit of 200 (--max-condition-terms)'],
    [{ a: { $in: [...Array(10_001).keys()] } }, '--max-list-length'],
    [
      Array(2)
        .fill(`a in (${[...Array(6000).keys()]})`)
        .join(' or '),
      'its lists have more entries',
    ],
    [{ $or: Array(10_001).fill({}) }, 'the limit of 10000'],
    [{ a: 'x'.repeat(4097) }, '--max-string-length'],
  ].map(([where, words]) => [words, where]) as never,
)('a refusal says: %s', (words, where) => {
  expect(() => parseFilter({ where }, DEFAULT_LIMITS)).toThrow(
    expect.objectContaining({
      code: 'invalid_filter',
      field: 'where',
      message: expect.stringContaining(words as string),
    }),
  );
});

test('a quote is doubled or escaped, and any other backslash is itself', () => {
  const texts = ["it's", 'C:\\new', 'a\\', 'say "hi"'];
  const where = String.raw`a in ('it''s', 'C:\new', 'a\\', "say \"hi\"")`;
  expect(parseCondition(where)).toEqual(parseCondition({ a: { $in: texts } }));
});

test('modified_at compares as a time, whatever its zone or precision', () => {
  const graph = numbered([{ modified_at: '2024-03-01T01:00:00+02:00' }, { modified_at: '2024-03-01' }, {}]);
  expect(idsOf(graph, { where: "modified_at < '2024-03'" })).toEqual([0]);
  expect(idsOf(graph, { where: "modified_at = '2024-03-01T00:00:00Z'" })).toEqual([1]);
  expect(idsOf(graph, { where: "modified_at != '2024-03-01'" })).toEqual([0, 2]);
  expect(idsOf(graph, { rank_by: 'modified_at', max_nodes: 1 })).toEqual([1]);
});

test('a ranking takes a date in metadata as a time', () => {
  const graph = numbered(
    ['soon', '1999-12-31T23:00:00-05:00', '2000-01-01'].map((released) => ({ metadata: { released } })),
  );
  expect(idsOf(graph, { rank_by: 'released', max_nodes: 1 })).toEqual([1]);
  expect(idsOf(graph, { rank_by: 'released', rank_order: 'asc', max_nodes: 1 })).toEqual([2]);
});

test('any key is an attribute like another, and a prototype lends none', () => {
  const graph = numbered([
    { metadata: JSON.parse('{"__proto__":1,"a.b":2,"a":{"b":3},"x":[{"y":4}]}') },
    { metadata: {} },
  ]);
  expect(idsOf(graph, { where: '__proto__ = 1 and a.b = 2 and x.y = 4' })).toEqual([0]);
  expect(idsOf(graph, { where: 'constructor is not null or a.toString is not null' })).toEqual([]);
});

test('texts that are long, or too many for the dictionary, are still found', () => {
  const graph = numbered(
    Array.from({ length: 20_000 }, (_, at) => ({ label: at === 7 ? `${'x'.repeat(500)}y` : `n${at}` })),
  );
  expect(idsOf(graph, { where: "label in ('n3', 'n19999') or label contains 'XY'" })).toEqual([3, 7, 19_999]);
});

test.each<[string, (at: number) => number]>([
  ['ascend', (at) => at],
  ['all tie', () => 1],
  ['mislead a sample', (at) => (at % 32 === 0 ? 1e6 + at : at % 1000)],
])('the cap keeps the best where ranks %s', (_, rank) => {
  const graph = numbered(Array.from({ length: 20_000 }, (_, at) => ({ metadata: { rank: rank(at) } })));
  const best = [...Array(20_000).keys()].sort((a, b) => rank(b) - rank(a)).slice(0, 900);
  expect(idsOf(graph, { rank_by: 'rank', max_nodes: 900 })).toEqual(best.sort((a, b) => a - b));
});

test('a column of numbers stays right while rows change, and while more come than it was indexed for', () => {
  const value = fc.oneof(
    fc.integer({ min: -40, max: 40 }),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.constant(null),
  );
  const batch = fc.array(fc.tuple(fc.nat(400), value), { maxLength: 150, size: 'max' });
  const steps = fc.array(fc.tuple(batch, fc.constantFrom('$gt', '$gte', '$lt', '$lte', '$eq'), value), {
    maxLength: 6,
  });
  const property = fc.property(steps, (all) => {
    let graph = numbered([]);
    for (const [rows, operator, operand] of all) {
      const upsert_nodes = rows.map(([key, n]) => ({ metadata_id: `n${key}`, n }));
      graph = afterPatch(graph, { upsert_nodes });
      const where = { n: { [operator]: operand ?? 0 } };
      const mask = maskOf([...graph.nodeRecords()], whole(graph, { where }));
      expect([...viewOf(graph, { where }).outline.nodes.slots]).toEqual([...mask.keys()].filter((slot) => mask[slot]));
    }
  });
  fc.assert(property, { seed: 15, numRuns: 100 });
});

test('conditions that mean the same share a view, with each other and with the older fields', () => {
  const keyOf = (filter: FilterInput) => viewSpecOf(resolveFilter(filter, false)).key;
  expect(keyOf({ where: "b = 2 AND (a in ('y','x'))" })).toBe(keyOf({ where: { a: { $in: ['x', 'y'] }, b: 2 } }));
  expect(keyOf({ where: "domain = 'law'" })).toBe(keyOf({ domains: ['law'] }));
  expect(keyOf({ where: 'a = 1' })).not.toBe(keyOf({ where: "a = '1'" }));
});

test.each<[FilterInput, string[]]>([
  [{ where: 'plays > 1 and pagerank() > 0', edge_where: 'since > 1', rank_by: 'plays' }, []],
  [{ where: 'plais > 1' }, ['no node has the attribute "plais": did you mean "plays"?']],
  [{ where: "type = 'song'" }, ['no node has the attribute "type": did you mean "node_type"?']],
  [{ rank_by: 'PageRank' }, ['no node has the attribute "PageRank": did you mean "pagerank()"?']],
  [{ where: 'kind > 1', rank_by: 'kind' }, ['no node has a number in "kind"']],
  [{ edge_where: "since = '1970'" }, ['no edge has a text in "since"']],
  [{ where: "modified_at > 'May'" }, [expect.stringContaining('"May" is none')]],
])('%j warns of what cannot match', (filter, warnings) => {
  expect(finish(warningsOf(Scope.whole(songs), whole(songs, filter)))).toEqual(warnings);
});

test('a mask lets pass what it cannot know, and uses the measures that it was sent', () => {
  const nodes = [1, 2].map((id) => ({ id, metadata_id: `${id}`, metadata: { 'pagerank()': id } }));
  const mask = (where: string, attributes: string[] | null) => [
    ...maskOf(nodes, resolveFilter({ where }, false), attributes),
  ];
  expect(mask('pagerank() > 1 and not plays > 1 and plays > 1', ['pagerank()'])).toEqual([0, 1]);
  expect(mask('degree() > 1', null)).toEqual([1, 1]);
});
