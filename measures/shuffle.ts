/** Shuffles in place, the same way every time for one length. */
export function seededShuffle<Items extends Int32Array | Uint32Array>(items: Items): Items {
  let state = 0x9e3779b9;
  for (let last = items.length - 1; last > 0; last--) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    const other = (state >>> 1) % (last + 1);
    const item = items[last];
    items[last] = items[other];
    items[other] = item;
  }
  return items;
}
