// The three block updates in float32. Each takes the cavity, the scale, the readings and its own parameter.
import { formula, type Operations, type Term } from './formula.js';
import { TINY_32 } from './program.js';

/** Ratios are kept between this and its inverse, whose logarithms are far past any that changes a count. */
const LEAST = 1e-30;

/** Wright's omega, by two fourth-order steps of Fritsch, Shafer and Crowley, arranged so that no square overflows. */
function wrightOmega(
  { add, sub, mul, div, min, max, log, exp, less, select }: Operations,
  given: Term,
): Term {
  const z = max(given, Math.log(LEAST));
  const small = exp(min(z, 1));
  let w = select(less(1, z), sub(z, log(max(z, 1))), div(small, add(small, 1)));
  for (let step = 0; step < 2; step++) {
    const [gap, slope] = [sub(sub(z, w), log(w)), add(w, 1)];
    const [newton, bend] = [div(gap, slope), add(slope, mul(gap, 2 / 3))];
    w = add(w, mul(mul(w, newton), div(sub(bend, mul(newton, 0.5)), sub(bend, newton))));
  }
  return w;
}

/** The results are the counts, the scaling, whatever more `fit` gives, and the sum of the counts. */
function settle(
  { mul, div, max, missing, select }: Operations,
  [cavity, scale, readings]: readonly Term[],
  fit: (y: Term, expected: Term) => Term[],
): { out: Term[]; sum: Term[] } {
  const [c, unread] = [max(cavity, TINY_32), missing(readings)];
  const expected = mul(scale, c);
  const [fitted, ...more] = fit(select(unread, 0, readings), expected);
  const counts = select(unread, expected, fitted);
  return { out: [counts, max(div(counts, c), TINY_32), ...more], sum: [counts] };
}

export const CLIPPED = formula((op, cavity, scale, readings, limit) =>
  settle(op, [cavity, scale, readings], (y, expected) => [
    op.min(op.max(y, op.div(expected, limit)), op.mul(expected, limit)),
  ]),
);

export const POISSON = formula((op, cavity, scale, readings, rate, omega) =>
  settle(op, [cavity, scale, readings], (y, expected) => {
    const { add, sub, mul, div, max, log, exp, less, select } = op;
    const ratio = max(div(y, max(expected, mul(max(y, 1), LEAST))), LEAST);
    const [w, seen] = [wrightOmega(op, add(log(ratio), rate)), less(0, y)];
    return [select(seen, div(y, w), mul(expected, exp(sub(0, rate)))), select(seen, w, omega)];
  }),
);

export const GAUSSIAN = formula((op, cavity, scale, readings, variance, omega) =>
  settle(op, [cavity, scale, readings], (y, expected) => {
    const { add, mul, div, max, log, missing, select } = op;
    const w = wrightOmega(op, add(div(y, variance), log(max(div(expected, variance), LEAST))));
    return [mul(variance, w), select(missing(readings), omega, w)];
  }),
);
