import fc from 'fast-check';
import { DEFAULT_LIMITS } from '../../../protocol/limits.js';
import { finish } from '../../../runtime/work.js';
import { parseJsonBody } from '../../../server/http/request-body.js';
import { naming } from '../../support/capped-server.js';
import { API_KEY } from '../../support/doors.js';
import { serveProcess } from '../../support/process.js';
import { serve } from '../../support/server.js';

const parse = (text: string, limits = {}) => finish(parseJsonBody(Buffer.from(text), { ...DEFAULT_LIMITS, ...limits }));
/** Long enough that the parser cuts at the next comma. */
const GAP = ' '.repeat(33_000);

function outcomeOf(parser: (text: string) => unknown, text: string) {
  try {
    return JSON.stringify(parser(text));
  } catch (error) {
    if (error.name !== 'SyntaxError' && error.code !== 'invalid_request') throw error;
    return 'refused';
  }
}

test('a long body is read as JSON.parse reads it, wherever it is cut, and refused where that refuses', () => {
  const key = fc
    .constantFrom('a', 'b', '', '1', '__proto__', 'toJSON', '"],{', 'é\\')
    .map((text) => JSON.stringify(text));
  const joined = (items: string[][]) => items.flatMap((item, at) => (at > 0 ? [',', ...item] : item));
  const { value } = fc.letrec<{ value: string[] }>((tie) => ({
    value: fc.oneof(
      { maxDepth: 3, depthSize: 'xlarge' },
      fc.oneof(key, fc.constantFrom('1.5', 'null', 'true')).map((token) => [token]),
      fc.array(tie('value'), { maxLength: 3 }).map((items) => ['[', ...joined(items), ']']),
      fc
        .array(fc.tuple(key, tie('value')), { maxLength: 3 })
        .map((entries) => ['{', ...joined(entries.map(([name, item]) => [name, ':', ...item])), '}']),
    ),
  }));
  const slip = fc.option(fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom('', ',', ':', '[', ']', '{', '}', '"', '0')), {
    freq: 2,
  });
  const outcomes = new Set<boolean>();
  const property = fc.property(value, fc.array(fc.nat(), { minLength: 2, maxLength: 5 }), slip, (given, gaps, slip) => {
    const tokens = [...given];
    if (slip) tokens.splice(slip[0] % (tokens.length + 1), slip[1], slip[2]);
    for (const gap of gaps) tokens.splice(gap % (tokens.length + 1), 0, GAP);
    const text = tokens.join('');
    const expected = outcomeOf(JSON.parse, text);
    outcomes.add(expected === 'refused');
    return outcomeOf(parse, text) === expected;
  });
  fc.assert(property, { numRuns: 1000, seed: 15 });
  expect(outcomes.size).toBe(2);
});

test.each([
  '[L L]',
  '[L 1]',
  '[1 L]',
  '[L,]',
  '[,L]',
  '{L}',
  '{"a"L}',
  '{"a":1 L}',
  '{"a":L,}',
  'L,L',
  'L]',
  '[L}',
  '[L',
  'L x',
])('%s is refused, where L is a long list', (shape) => {
  expect(() => parse(shape.replaceAll('L', `[${GAP}1,${GAP}2]`))).toThrow('not valid JSON');
});

test('a long body is parsed in many short steps', () => {
  const patch = { upsert_nodes: Array.from({ length: 50_000 }, (_, at) => ({ metadata_id: `n${at}`, x: at })) };
  const bytes = Buffer.from(JSON.stringify(patch));
  const parsed = jest.spyOn(JSON, 'parse');
  const work = parseJsonBody(bytes, DEFAULT_LIMITS);
  let [step, longestStep] = [work.next(), 0];
  for (; !step.done; step = work.next()) {
    longestStep = Math.max(
      longestStep,
      parsed.mock.calls.reduce((sum, [text]) => sum + text.length, 0),
    );
    parsed.mockClear();
  }
  parsed.mockRestore();
  expect(JSON.stringify(step.value)).toBe(bytes.toString());
  expect(longestStep).toBeGreaterThan(0);
  expect(longestStep).toBeLessThan(100_000);
});

test('objects and lists pass at their limit, and are refused past it', () => {
  expect(parse('[{},[],{}]', { maxBodyObjects: 4 })).toEqual([{}, [], {}]);
  expect(() => parse('[{},[],{}]', { maxBodyObjects: 3 })).toThrow('--max-body-objects');
});

test('16 MB of empty objects are refused under a heap of 256 MB', async () => {
  const server = await serveProcess([], { nodeFlags: ['--max-old-space-size=256'] });
  const body = `{"upsert_nodes":[${'{},'.repeat(5_500_000)}{}]}`;
  const headers = { authorization: `Bearer ${API_KEY}` };
  const response = await fetch(`${server.url}/api/graph`, { method: 'PATCH', headers, body });
  expect([response.status, await response.json()]).toMatchObject([413, naming('maxBodyObjects')]);
  await server.patch({ upsert_nodes: [{ metadata_id: 'a' }] });
});

test('long lists of short items are read as JSON.parse reads them, whatever their strings hold', () => {
  const stringUnit = fc.constantFrom('[', ']', '{', '}', '"', '\\', ',', 'a', 'é', '😀');
  const property = fc.property(fc.array(fc.json({ stringUnit }), { minLength: 1 }), (items) => {
    const run = `${items.join(' ,')},`;
    const text = `{"a":[${run.repeat(Math.ceil(150_000 / run.length))}0]}`;
    return JSON.stringify(parse(text)) === JSON.stringify(JSON.parse(text));
  });
  fc.assert(property, { numRuns: 50, seed: 3 });
});

test.each(['NaN', '\u0000 1', '1,,2', '{"a":1]'])('%j is refused in a long body', (item) => {
  expect(() => parse(`[${'0,'.repeat(50_000)}${item},0]`)).toThrow('not valid JSON');
});

test('a long body that is not UTF-8 is refused', () => {
  const bytes = Buffer.concat([Buffer.from(`[${GAP}${GAP}"`), Buffer.of(0xff), Buffer.from('"]')]);
  expect(() => finish(parseJsonBody(bytes, DEFAULT_LIMITS))).toThrow('not UTF-8');
});

test.each(['[[L,[[]],0]]', '[[[[L]]]]', '[[L,{"a":{}}]]'])('%s nests four deep, where L is many items', (shape) => {
  const text = shape.replace('L', `${'0,'.repeat(50_000)}0`);
  expect(() => parse(text, { maxNesting: 4 })).not.toThrow();
  expect(() => parse(text, { maxNesting: 3 })).toThrow('--max-nesting');
});

test('the objects of a long body are counted exactly', () => {
  const text = `{"a":[${'{"b":[]},'.repeat(20_000)}0]}`;
  expect(() => parse(text, { maxBodyObjects: 40_002 })).not.toThrow();
  expect(() => parse(text, { maxBodyObjects: 40_001 })).toThrow('--max-body-objects');
});

test('a body reserves heap as it is parsed, and a refusal of that ends the parsing', () => {
  const reservedFor = (text: string, budget = Infinity) => {
    let reserved = 0;
    const reserve = (bytes: number) => {
      if ((reserved += bytes) > budget) throw new Error(`over by ${reserved - budget}`);
    };
    finish(parseJsonBody(Buffer.from(text), DEFAULT_LIMITS, reserve));
    return reserved;
  };
  const objects = (count: number) => `[${'{},'.repeat(count)}0]`;
  for (const count of [100, 500_000]) expect(reservedFor(objects(count))).toBeGreaterThan(count * 56);
  expect(reservedFor(`"${'a'.repeat(1_500_000)}"`)).toBeLessThan(4_000_000);
  expect(() => reservedFor(objects(500_000), 1_000_000)).toThrow(/over by \d{1,7}$/);
});

describe('--max-attributes', () => {
  const attributes = (count: number, prefix = 'a') =>
    Object.fromEntries(Array.from({ length: count }, (_, at) => [prefix + at, at]));

  test('counts metadata and unknown fields together, on nodes and on edges', async () => {
    const { call } = await serve({ limits: { maxAttributes: 4 } });
    const writes = (given: object) => [
      call('PUT', '/api/nodes/a', { label: 'A', ...given }),
      call('PATCH', '/api/graph', { upsert_nodes: [{ metadata_id: 'b', x: 1, ...given }] }),
      call('PATCH', '/api/graph', { upsert_edges: [{ source: 'c', target: 'd', weight: 2, ...given }] }),
    ];
    await call('PATCH', '/api/graph', { upsert_nodes: [{ metadata_id: 'c' }, { metadata_id: 'd' }] });
    const within = { ...attributes(2), metadata: attributes(2, 'b') };
    for (const reply of await Promise.all(writes(within))) expect(reply.status).toBe(200);
    for (const { status, body } of await Promise.all(writes({ ...within, more: 1 }))) {
      expect([status, body]).toMatchObject([413, naming('maxAttributes')]);
    }
  });

  test('lets a node with all its attributes and all its own fields through the parser', () => {
    const fields =
      'id metadata_id label node_type type namespace domain quality_score authority_score modified_at x y z';
    const node = { ...attributes(10_000), ...Object.fromEntries(fields.split(' ').map((name) => [name, null])) };
    expect(Object.keys(parse(JSON.stringify({ ...node, metadata: {} })))).toHaveLength(10_014);
  });

  test('refuses a node of 1,200,000 attributes under a heap of 256 MB', async () => {
    const server = await serveProcess([], { nodeFlags: ['--max-old-space-size=256'] });
    const members = Array.from({ length: 1_200_000 }, (_, at) => `"a${at}":1`).join();
    const headers = { authorization: `Bearer ${API_KEY}` };
    for (const node of [`{"metadata_id":"a",${members}}`, `{"metadata_id":"a","metadata":{${members}}}`]) {
      const body = `{"upsert_nodes":[${node}]}`;
      const response = await fetch(`${server.url}/api/graph`, { method: 'PATCH', headers, body });
      expect([response.status, await response.json()]).toMatchObject([413, naming('maxAttributes')]);
    }
    await server.patch({ upsert_nodes: [{ metadata_id: 'a' }] });
  });
});
