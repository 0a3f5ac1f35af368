import fc from 'fast-check';
import { DEFAULT_LIMITS } from '../../../protocol/limits.js';
import { finish } from '../../../runtime/work.js';
import { parseJsonBody } from '../../../server/http/json-body.js';
import { naming } from '../../support/capped-server.js';
import { API_KEY } from '../../support/doors.js';
import { serveProcess } from '../../support/process.js';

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
