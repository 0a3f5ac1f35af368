import fc from 'fast-check';
import { Column, newWriter } from '../../graph/column.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { packMessage, unpackMessage } from '../../protocol/message-pack.js';
import { unpackServerMessage } from '../../protocol/unpack.js';
import { ColumnEncoder, MOST_ROWS } from '../../protocol/view-columns.js';
import { decodeFloats, decodeIds, decodeIntegers, decodeNames, decodePart } from '../../protocol/view-decoder.js';

const encoder = new ColumnEncoder();
const rowsOf = (count: number) => Uint32Array.from({ length: count }, (_, row) => row);
const columnOf = (values: unknown[], writer = newWriter()) =>
  values.reduce<Column>((column, value, slot) => column.with(slot, value, writer), Column.EMPTY);
const overTheWire = (column) => unpackServerMessage(packMessage({ column })).column;

/** Runs of any length, with values on both sides of each width. */
const anyRuns = (value) =>
  fc
    .array(fc.tuple(value, fc.constantFrom(1, 1, 1, 2, 5, 300)), { minLength: 1, maxLength: 400, size: 'max' })
    .map((runs) => runs.flatMap(([one, length]) => Array(length).fill(one)).slice(0, MOST_ROWS));
const upTo = fc.constantFrom(1, 255, 256, 65_535, 65_536, 2 ** 26 - 1);
const holdsFor = (arbitrary, check) => fc.assert(fc.property(arbitrary, check), { numRuns: 60 });

test('integers come back as they were, whatever their runs and widths', () => {
  holdsFor(
    upTo.chain((max) => anyRuns(fc.oneof(fc.constant(max), fc.nat(max)))),
    (values) => {
      const distinct = [...new Set<number>(values)];
      const ends = Uint32Array.from(values, (value: number) => distinct.indexOf(value));
      const column = encoder.begin().ends(rowsOf(values.length), ends, Uint32Array.from(distinct));
      expect(decodeIntegers(overTheWire(column)).join()).toBe(values.join());
    },
  );
});

test('ids come back as they were, up to the last that 32 bits hold', () => {
  const anyGaps = fc
    .constantFrom(2, 300, 500_000)
    .chain((max) => anyRuns(fc.oneof(fc.constant(1), fc.integer({ min: 1, max }))));
  holdsFor(fc.tuple(anyGaps, fc.boolean()), ([gaps, endsAtTheTop]) => {
    let id = endsAtTheTop ? 2 ** 32 - 1 - gaps.reduce((sum, gap) => sum + gap) : -1;
    const ids = Uint32Array.from(gaps, (gap: number) => (id += gap));
    expect(decodeIds(overTheWire(encoder.begin().ids(rowsOf(ids.length), ids))).join()).toBe(ids.join());
  });
});

test('a dictionary holds only the names of its own rows', () => {
  const names = [undefined, ...Array.from({ length: 600 }, (_, code) => `name ${code}`)];
  holdsFor(anyRuns(fc.oneof(fc.constant(0), fc.nat(600))), (codes) => {
    const expected = codes.map((code) => names[code]);
    const column = encoder.begin().names(rowsOf(codes.length), columnOf([...expected, ...names]));
    expect(column?.names ?? []).toEqual([...new Set(expected)].filter(Boolean));
    if (column) expect(decodeNames(overTheWire(column)).join()).toBe(expected.join());
  });
});

test.each([
  [[NaN, 1], undefined, undefined],
  [[NaN, 0.5, 0, -3], 4, [1, 0.5, 0, -3]],
  [[1, 0.1, NaN, 1e300], 8, [1, 0.1, 1, 1e300]],
])('the weights %j take %s bytes each, and lose nothing', (weights, width, expected) => {
  const column = encoder.begin().weights(rowsOf(weights.length), Column.ofNumbers(Float64Array.from(weights)));
  expect([column?.width, column && Array.from(decodeFloats(overTheWire(column)))]).toEqual([width, expected]);
});

test('consecutive ids take three bytes, however many', () => {
  const { values, ends } = encoder.begin().ids(rowsOf(MOST_ROWS), rowsOf(MOST_ROWS));
  expect(values.length + ends!.length).toBe(3);
});

test('a piece whose columns differ in length is refused', () => {
  const column = (...values) => ({ first: 0, width: 1, values: Uint8Array.from(values) });
  const edges = { id: column(0, 0), source: column(1, 2), target: column(1) };
  expect(() => decodePart({ type: 'view_columns', edges })).toThrow('differ in length');
});

test('any key is plain data in MessagePack, in both directions', () => {
  const text =
    '{"methods":{"constructor":12,"toJSON":40,"hasOwnProperty":1},"__proto__":{"toJSON":"x","constructor":null}}';
  const bytes = packMessage(JSON.parse(text));
  expect([unpackServerMessage(bytes), unpackMessage(bytes, DEFAULT_LIMITS)].map((one) => JSON.stringify(one))).toEqual([
    text,
    text,
  ]);
});
