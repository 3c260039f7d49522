/** The whole numbers below a capacity, by keys that can change. */
export interface Queue {
  /** Adds an item, or moves it. */
  set(item: number, key: number): void;
  /** Removes the item with the lowest key. Gives −1 when there is none. */
  take(): number;
}

/** A tournament: each inner node holds the better of its two children. Ties go to the lower item. */
export function createQueue(capacity: number): Queue {
  const leaves = 2 ** Math.ceil(Math.log2(capacity + 1));
  const winners = new Int32Array(2 * leaves).fill(-1);
  const keys = new Float64Array(capacity);

  function replay(item: number): void {
    for (let node = (leaves + item) >> 1; node > 0; node >>= 1) {
      const left = winners[2 * node];
      const right = winners[2 * node + 1];
      const winner = left < 0 || (right >= 0 && keys[right] < keys[left]) ? right : left;
      if (winner === winners[node] && winner !== item) return;
      winners[node] = winner;
    }
  }

  return {
    set(item, key) {
      keys[item] = key;
      winners[leaves + item] = item;
      replay(item);
    },
    take() {
      const item = winners[1];
      if (item < 0) return item;
      winners[leaves + item] = -1;
      replay(item);
      return item;
    },
  };
}
