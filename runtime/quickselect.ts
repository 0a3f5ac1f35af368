/** The value that would stand at this place, counted from 0, in ascending order. It reorders the values. */
export function valueOfRank(values: Float64Array, rank: number): number {
  for (let low = 0, high = values.length - 1; low < high;) {
    // A random pivot, since users choose the values.
    const pivot = values[low + Math.floor(Math.random() * (high - low + 1))];
    let [left, right] = [low, high];
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      const swapped = values[left];
      values[left++] = values[right];
      values[right--] = swapped;
    }
    if (rank <= right) high = right;
    else if (rank >= left) low = left;
    else break;
  }
  return values[rank];
}
