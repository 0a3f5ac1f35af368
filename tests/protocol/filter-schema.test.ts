import fc from 'fast-check';
import { DEFAULT_FILTER } from '../../graph/filter/filter.js';
import { SievecastError } from '../../protocol/errors.js';
import { parseFilter } from '../../protocol/filter-schema.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';

const parse = (value: unknown) => parseFilter(value, DEFAULT_LIMITS);

test('only the given fields are kept, and unknown ones are listed', () => {
  const given = JSON.parse('{"filter_mode":"AnD","max_nodes":null,"colour":1,"__proto__":{"enabled":7},"toString":1}');
  expect(parse(given)).toStrictEqual({
    input: { filter_mode: 'and', max_nodes: null },
    ignored: ['colour', '__proto__', 'toString'],
  });
  expect(parse(DEFAULT_FILTER)).toEqual({ input: DEFAULT_FILTER, ignored: [] });
});

test.each([
  ['enabled', 'true'],
  ['quality_threshold', 1.01],
  ['quality_threshold', null],
  ['authority_threshold', -0.1],
  ['authority_threshold', NaN],
  ['max_nodes', -1],
  ['max_nodes', 1.5],
  ['max_age_days', Infinity],
  ['min_degree', '2'],
  ['filter_mode', 'xor'],
  ['domains', 'law'],
  ['hidden_node_types', ['a', 1]],
  ['hidden_namespaces', ['\ud800']],
  ['selected_node_ids', [1, 'a', 1.5]],
  ['selected_node_ids', [{}]],
])('%s refuses %p by name', (field, value) => {
  expect(() => parse({ [field]: value })).toThrow(
    expect.objectContaining({ code: 'invalid_filter', field, message: expect.stringContaining(field) }),
  );
});

test.each<[string, number, (size: number) => object]>([
  ['--max-selection-depth', 100, (size) => ({ selection_depth: size })],
  ['--max-list-length', 10_000, (size) => ({ selected_node_ids: Array(size).fill(1) })],
  ['--max-string-length', 4096, (size) => ({ domains: ['x'.repeat(size)] })],
  ['--max-string-length', 4096, (size) => ({ selected_node_ids: ['x'.repeat(size)] })],
])('%s lets %d pass, and is named one above it', (flag, limit, filterOf) => {
  expect(parse(filterOf(limit)).input).toEqual(filterOf(limit));
  expect(() => parse(filterOf(limit + 1))).toThrow(`the limit of ${limit} (${flag})`);
});

test('any value gives a filter or a clear error', () => {
  const filterLike = fc.dictionary(fc.constantFrom(...Object.keys(DEFAULT_FILTER)), fc.anything(), { maxKeys: 2 });
  const property = fc.property(fc.oneof(fc.anything(), filterLike), (value) => {
    let input;
    try {
      ({ input } = parse(value));
    } catch (error) {
      return error instanceof SievecastError && error.code === 'invalid_filter' && error.field !== undefined;
    }
    return Object.keys(input).every((field) => field in DEFAULT_FILTER);
  });
  fc.assert(property, { seed: 5, numRuns: 1000 });
});
