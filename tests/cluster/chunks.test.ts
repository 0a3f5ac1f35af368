import fc from 'fast-check';
import { ChunkJoiner, ChunkSplitter } from '../../cluster/chunks.js';

const takeAll = (joiner: ChunkJoiner, parts: Uint8Array[]) => parts.flatMap((part) => joiner.take(part)?.message ?? []);
const partsOf = (splitter: ChunkSplitter, text: string) => [...splitter.partsOf({ text } as object, 40)];

test('any message arrives whole, in parts within the limit', () => {
  const text = fc.string({ unit: 'binary', maxLength: 200 });
  const words = fc.option(fc.uint32Array({ maxLength: 100 }), { nil: undefined });
  const property = fc.property(fc.record({ text, words }), fc.integer({ min: 25, max: 300 }), (message, limit) => {
    const parts = [...new ChunkSplitter().partsOf(message, limit)];
    expect(Math.max(...parts.map(({ length }) => length))).toBeLessThanOrEqual(limit);
    expect(takeAll(new ChunkJoiner(), parts)).toEqual([message]);
  });
  fc.assert(property, { seed: 9 });
});

test('a message that lacks a part is lost whole, and the next one arrives', () => {
  const splitter = new ChunkSplitter();
  const [a, b, c] = ['a', 'b', 'c'].map((letter) => partsOf(splitter, letter.repeat(50)));
  const last = [{ text: 'c'.repeat(50) }];
  for (let at = 0; at < a.length; at++) {
    expect(takeAll(new ChunkJoiner(), [...a.toSpliced(at, 1), ...c])).toEqual(last);
    if (at > 0) expect(takeAll(new ChunkJoiner(), [...a.slice(0, at), ...b.slice(at), ...c])).toEqual(last);
  }
});

test('the parts of two senders may come mixed', () => {
  const texts = ['a'.repeat(50), 'b'.repeat(50)];
  const [a, b] = texts.map((text) => partsOf(new ChunkSplitter(), text));
  const mixed = a.flatMap((part, at) => [part, b[at]]);
  expect(takeAll(new ChunkJoiner(), mixed)).toEqual(texts.map((text) => ({ text })));
});
