import fc from 'fast-check';
import { predicateOf } from '../../graph/filter/condition.js';
import { parseCondition } from '../../graph/filter/parse-condition.js';
import { operandsIn, withClause } from '../../viewer/condition/clauses.js';
import { completionsOf } from '../../viewer/condition/completion.js';
import { textOf } from '../../viewer/condition/text-of.js';

const RUNS = { seed: 17, numRuns: 300 };
const awkwardText = fc.string({ unit: fc.constantFrom(...`'"\`\\ (),aé\n`, 'and', ' or '), maxLength: 5 });
const anyOperand = fc.oneof(
  awkwardText,
  fc.boolean(),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0),
);

test("the server reads a control's clause as the control does, whatever the name and the values", () => {
  const name = fc.oneof(awkwardText.filter(Boolean), fc.constantFrom('not', 'True', '__proto__', 'a.b', '9'));
  const property = fc.property(name, fc.array(anyOperand, { minLength: 1, maxLength: 3 }), (name, operands) => {
    const text = withClause("x = 'and' or y > 1", name, 'not in', operands);
    const meant = { $and: [{ $or: [{ x: 'and' }, { y: { $gt: 1 } }] }, { [name]: { $nin: operands } }] };
    expect(parseCondition(text)).toEqual(parseCondition(meant));
    expect(operandsIn(text, name, 'not in')).toEqual(operands);
    expect(withClause(text, name, 'not in', undefined)).toBe("(x = 'and' or y > 1)");
  });
  fc.assert(property, RUNS);
});

test('a control replaces its own clause and leaves the rest as typed', () => {
  const typed = 'not plays > 9 AND plays>100 and (plays > 5 and a = 1)';
  expect(operandsIn(typed, 'plays', 'from')).toEqual([100]);
  expect(withClause(typed, 'plays', 'from', [7])).toBe('not plays > 9 and plays >= 7 and (plays > 5 and a = 1)');
  expect(withClause(typed, 'plays', 'to', undefined)).toBe(typed);
});

test('a condition that came as an object passes the same rows as text', () => {
  const operand = fc.constantFrom(1, 2, "it's", true);
  const orNull = fc.option(operand);
  const keys = { requiredKeys: [] };
  const plainTests = {
    $eq: orNull,
    $ne: orNull,
    $gt: operand,
    $lte: operand,
    $in: fc.array(orNull, { maxLength: 2 }),
    $nin: fc.array(orNull, { maxLength: 2 }),
    $exists: fc.boolean(),
    $contains: fc.constant("'"),
  };
  const oneTest = fc.oneof(...Object.entries(plainTests).map(([operator, given]) => fc.record({ [operator]: given })));
  const tests = fc.oneof(
    orNull,
    oneTest,
    fc.record({ $not: oneTest }),
    fc.tuple(oneTest, oneTest).map(([a, b]) => ({ ...a, ...b })),
  );
  const flat = fc.record({ a: tests, 'b c': tests }, keys);
  const list = fc.array(flat, { minLength: 1, maxLength: 2 });
  const condition = fc.oneof(flat, fc.record({ a: tests, $or: list, $nor: list, $and: list }, keys));
  const values = [undefined, 1, 2, 3, "it's", true];
  const rows = values.flatMap((a) => values.map((b) => ({ a, 'b c': b })));
  const passing = (given) => rows.filter(predicateOf(parseCondition(given), (name) => (row) => row[name]));
  fc.assert(
    fc.property(condition, (given) => void expect(passing(textOf(given))).toEqual(passing(given))),
    RUNS,
  );
});

test.each([
  ['', ['kind', '`first played`', 'degree()']],
  ['kind = 1 AND pl', ['`first played`']],
  ['degree() ', ['>', '>=', '<', '<=', '=', '!=', 'is null', 'is not null']],
  ["kind in ('song', 'a", ["'artist'"]],
  ["kind = 'song' ", ['and', 'or']],
])('after "%s" the box offers %j', (text, expected) => {
  const values = ['song', 'artist'].map((value) => ({ value, count: 1 }));
  const attributes = [
    { name: 'kind', kind: 'text', count: 2, values },
    { name: 'first played', kind: 'number', count: 1 },
  ];
  expect(completionsOf(text, attributes, ['degree()']).map(({ text }) => text)).toEqual(expected);
});
