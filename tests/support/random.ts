/** A seeded source of numbers from 0 to below 1 (xorshift). */
export function seededRandom(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

export function seededDice(seed: number) {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  return {
    below,
    chance: (share: number) => random() < share,
    pick: <Item>(items: readonly Item[]) => items[below(items.length)],
  };
}

export type Dice = ReturnType<typeof seededDice>;
