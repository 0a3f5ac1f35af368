import { TokenBucket, TokenBuckets } from '../../server/quotas.js';

const allowed = (tries: number, take: () => boolean) => Array.from({ length: tries }, take).filter(Boolean).length;

test("a bucket allows a second's worth at once, refills steadily, and saves up no more", () => {
  const bucket = new TokenBucket(200, 0);
  expect(allowed(300, () => bucket.take(0))).toBe(200);
  expect(allowed(300, () => bucket.take(100))).toBe(20);
  expect(allowed(300, () => bucket.take(60_000))).toBe(200);
});

test('each key has its own bucket, and a drained one is not forgotten early', () => {
  const buckets = new TokenBuckets(10);
  buckets.take('other', 0);
  expect(allowed(20, () => buckets.take('busy', 900))).toBe(10);
  expect(allowed(20, () => buckets.take('other', 1000))).toBe(10);
  expect(allowed(20, () => buckets.take('busy', 1100))).toBe(2);
});
