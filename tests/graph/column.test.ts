import { CHUNK_ROWS, Column, newWriter } from '../../graph/column.js';
import { finish } from '../../runtime/work.js';
import { seededDice, type Dice } from '../support/random.js';

const ROWS = CHUNK_ROWS * 4 + 100;
const SLOTS = [...Array(ROWS + CHUNK_ROWS).keys()];

const anyNumber = ({ pick, below }: Dice) => pick([0, -0, 1e300, below(5), below(1000) / 7, undefined]);
const anyText = ({ pick, below }: Dice) => pick(['', '1', `text ${below(40)}`, `${below(3)}`.repeat(200), undefined]);
const anyValue = (dice: Dice) =>
  dice.pick([anyNumber(dice), anyText(dice), dice.chance(0.5), null, NaN, [dice.below(3)], { a: dice.below(3) }]);

function written(column: Column, writes: Iterable<[slot: number, value: unknown]>): Column {
  const writer = newWriter();
  for (const [slot, value] of writes) column = column.with(slot, value, writer);
  return column;
}

/** Versions of one column, each with a plain array that had the same writes. */
function history(valueOf: (dice: Dice) => unknown, writesAVersion: number[]) {
  const dice = seededDice(writesAVersion[0]);
  const versions = [{ column: Column.EMPTY, model: [] as unknown[] }];
  for (const count of writesAVersion) {
    const { column, model } = versions.at(-1)!;
    // No write reaches the second chunk, so the column has a gap.
    const writes = Array.from({ length: count }, (): [number, unknown] => [dice.below(ROWS), valueOf(dice)]).filter(
      ([slot]) => slot < CHUNK_ROWS || slot >= CHUNK_ROWS * 2,
    );
    const next = model.slice();
    for (const [slot, value] of writes) next[slot] = value;
    versions.push({ column: written(column, writes), model: next });
  }
  return versions;
}

function sizeOf(column: Column, other?: Column) {
  const size = { heap: 0, buffers: 0 };
  column.addSizeTo(size, other);
  return size;
}

describe.each([
  ['numbers', anyNumber],
  ['texts', anyText],
  ['values of every kind', anyValue],
])('a column of %s', (_, valueOf) => {
  describe.each([
    ['that stays sparse', [20, 1, 30, 5, 40]],
    ['that fills up', [100, 100, 100, 100, 300, 3]],
    ['that is dense', [9000, 1, 50, 9000, 700]],
  ])('%s', (_, writesAVersion) => {
    test('reads in every version as a plain array did at that time', () => {
      for (const { column, model } of history(valueOf, writesAVersion)) {
        const numberAt = (slot: number) => (typeof model[slot] === 'number' ? model[slot] : NaN);
        const inChunk = (slot: number) => column.numbersAt(Math.floor(slot / CHUNK_ROWS))[slot % CHUNK_ROWS];
        expect(SLOTS.filter((slot) => !Object.is(column.get(slot), model[slot]))).toEqual([]);
        expect(SLOTS.filter((slot) => !Object.is(column.number(slot), numberAt(slot)))).toEqual([]);
        expect(SLOTS.filter((slot) => !Object.is(inChunk(slot), numberAt(slot)))).toEqual([]);
      }
    });

    test('names exactly the rows in which any two versions differ, whichever is the older', () => {
      const versions = history(valueOf, writesAVersion);
      for (const one of versions) {
        for (const other of versions) {
          const different = SLOTS.filter((slot) => !Object.is(one.model[slot], other.model[slot]));
          expect(finish(one.column.changedSince(other.column)).join()).toBe(different.join());
        }
      }
    });

    test('stays the same object when every row is given the value that it has', () => {
      for (const { column, model } of history(valueOf, writesAVersion)) {
        const writes = SLOTS.map((slot): [number, unknown] => [slot, model[slot]]);
        expect(written(column, writes)).toBe(column);
      }
    });
  });
});

test('more distinct texts than the dictionary holds are kept, replaced and compared like any others', () => {
  const texts = Array.from({ length: 20_000 }, (_, slot) => `text ${slot}`);
  const first = written(Column.EMPTY, texts.entries());
  const changes = new Map<number, unknown>([
    [3, 'text 19999'],
    [17_000, 'text 3'],
    [18_000, 18],
    [19_000, undefined],
  ]);
  const second = written(first, [...changes, [19_500, 'for a moment'], [19_500, 'text 19500']]);
  expect(texts.filter((text, slot) => first.get(slot) !== text)).toEqual([]);
  expect(texts.filter((text, slot) => second.get(slot) !== (changes.has(slot) ? changes.get(slot) : text))).toEqual([]);
  expect([...finish(second.changedSince(first))]).toEqual([...changes.keys()]);
  expect([...finish(first.changedSince(second))]).toEqual([...changes.keys()]);
});

test('columns that share no history are compared by their values', () => {
  const textsFrom = (first: number) => SLOTS.map((slot): [number, unknown] => [slot, `${slot % 5}`]).slice(first);
  const [one, other] = [written(Column.EMPTY, textsFrom(0)), written(Column.EMPTY, textsFrom(2))];
  expect([...finish(one.changedSince(other))]).toEqual([0, 1]);
});

test('a write to one row costs one chunk of memory, and a rare attribute costs no cell in other rows', () => {
  const dense = Column.ofNumbers(new Float64Array(CHUNK_ROWS * 8));
  expect(sizeOf(written(dense, [[5, 1]]), dense).buffers).toBe(sizeOf(dense).buffers / 8);
  expect(sizeOf(written(Column.EMPTY, [[ROWS, 1]])).buffers).toBe(0);
});

test('a long text no longer counts towards the size once it is gone', () => {
  const filledWith = (column: Column, text: string) =>
    written(
      column,
      SLOTS.map((slot) => [slot, text]),
    );
  const long = filledWith(Column.EMPTY, 'x'.repeat(1000));
  expect(sizeOf(long).heap).toBeGreaterThan(SLOTS.length * 1000);
  expect(sizeOf(filledWith(long, 'short')).heap).toBeLessThan(SLOTS.length * 10);
});
