/** A ±1 spin and what is known of its neighbours once it is removed. */
export interface Spin {
  /** θ. */
  readonly field: number;
  /** tanh J, for each neighbour. */
  readonly pulls: Float64Array;
  /** The neighbours' means in the cavity. These are what the iteration solves for. */
  readonly means: Float64Array;
  /** The neighbours' pair cumulants in the cavity, as a square matrix. */
  readonly cumulants: Float64Array;
}

export interface SpinSums {
  /** The spin's mean without its coupling to neighbour j (equation 11), or with all for −1 (equation 12). */
  mean(j: number): number;
  /** How far the spin's other couplings move the mean of neighbour j: equation 10, less the cavity mean. */
  shift(j: number): number;
}

export const clip = (mean: number): number => Math.max(-1, Math.min(1, mean));

/**
 * Equation 14, with cumulants past pairs at zero. The paper's sums over even and odd subsets are the sum and
 * difference of E Π (1 ± t x), and that has a recursion: the first neighbour stands alone or pairs with another.
 */
export function fullSums({ field, pulls, means, cumulants }: Spin): SpinSums {
  const degree = pulls.length;
  const all = 2 ** degree - 1;
  const [up, down] = [1, -1].map((sign) => {
    const products = new Float64Array(all + 1);
    products[0] = 1 / (1 + Math.exp(-2 * sign * field));
    for (let set = 1; set <= all; set++) {
      const a = 31 - Math.clz32(set);
      const rest = set ^ (1 << a);
      let sum = (1 + sign * pulls[a] * means[a]) * products[rest];
      for (let b = 0; b < a; b++)
        if (rest & (1 << b))
          sum += pulls[a] * pulls[b] * cumulants[a * degree + b] * products[rest ^ (1 << b)];
      products[set] = sum;
    }
    return products;
  });
  const without = (j: number): number => (j < 0 ? all : all ^ (1 << j));
  return {
    mean: (j) => (up[without(j)] - down[without(j)]) / (up[without(j)] + down[without(j)]),
    shift(j) {
      let sum = 0;
      for (let k = 0; k < degree; k++) {
        const rest = without(j) ^ (1 << k);
        if (k !== j) sum += pulls[k] * cumulants[j * degree + k] * (up[rest] - down[rest]);
      }
      return sum / (up[without(j)] + down[without(j)]);
    },
  };
}

/** Equation 15: the same to first order in the cumulants, in time polynomial in the degree. */
export function linearSums({ field, pulls, means, cumulants }: Spin): SpinSums {
  const degree = pulls.length;
  const leans = pulls.map((pull, k) => pull * means[k]);
  const pushes = leans.map(Math.atanh);
  const total = pushes.reduce((sum, push) => sum + push, field);
  return {
    mean(j) {
      const rest = j < 0 ? total : total - pushes[j];
      const plain = Math.tanh(rest);
      let sum = plain;
      for (let a = 0; a < degree; a++)
        for (let b = 0; b < a; b++) {
          if (a === j || b === j) continue;
          const inner = Math.tanh(rest - pushes[a] - pushes[b]);
          const gamma = (inner - plain) / (1 + leans[a] * leans[b] + (leans[a] + leans[b]) * inner);
          sum += gamma * pulls[a] * pulls[b] * cumulants[a * degree + b];
        }
      return sum;
    },
    shift(j) {
      let sum = 0;
      for (let k = 0; k < degree; k++) {
        if (k === j) continue;
        const inner = Math.tanh(total - pushes[j] - pushes[k]);
        sum += (inner / (1 + leans[k] * inner)) * pulls[k] * cumulants[j * degree + k];
      }
      return sum;
    },
  };
}
