// The arithmetic of one entry of a table, for each kind of loss. `Energy` says what the names mean.
import { type Formula, formula, type Operations, type Term } from '../../../compute/device/formula.js';

/** Exact, Laplace and sensor readings are all `augmented`. */
export type Loss = 'poisson' | 'gaussian' | 'augmented';

/** ρ in the augmented loss. Each renewal of the multipliers cuts their error by a factor of this order. */
const PENALTY = 1e4;
/** The most that one update takes a marginal to differ from z by, as a logarithm. */
const MAX_PULL = 30;
/** A potential within this share of its bound is on it. */
export const SLACK = 1e-14;
/** The method of multipliers keeps x under this, where a series is faster than an exponential. */
const SMALL = 1e-3;

type Entry = Record<
  | 'y'
  | 'target'
  | 'multiplier'
  | 'marginal'
  | 'x'
  | 'z'
  | 'potential'
  | 'parameter'
  | 'limit'
  | 'reach'
  | 'slack',
  Term
>;
/** The x that an update asks for. */
type Rule = (o: Operations, entry: Entry, loss: Loss, damping: Term) => Term;

const clamp = ({ sub, abs, less, select }: Operations, a: Term, bound: Term): Term =>
  select(less(bound, abs(a)), select(less(a, 0), sub(0, bound), bound), a);
const series = ({ add, mul }: Operations, x: Term): Term =>
  mul(
    x,
    [1 / 24, 1 / 6, 1 / 2, 1].reduce<Term>((sum, factor) => add(factor, mul(x, sum)), 1 / 120),
  );
const expm1 = (o: Operations, x: Term): Term => o.select(o.less(o.abs(x), SMALL), series(o, x), o.expm1(x));

/** The nearest x that is allowed, and its potential. */
function place(o: Operations, entry: Entry, loss: Loss, wanted: Term): { x: Term; potential: Term } {
  const { sub, mul, div, abs, less, equal, select } = o;
  const { y, target, multiplier, parameter, limit } = entry;
  const x = loss === 'augmented' ? wanted : select(less(0, target), clamp(o, wanted, entry.reach), 0);
  if (loss === 'poisson') return { x, potential: mul(parameter, expm1(o, sub(0, x))) };
  if (loss === 'gaussian')
    return { x, potential: div(sub(sub(y, target), mul(target, expm1(o, x))), parameter) };
  const free = sub(multiplier, mul(PENALTY, x));
  // Rounding must not take a potential off its bound, nor may float32's wider slack hold back one that moves.
  const isInside = less(abs(free), mul(limit, sub(1, select(equal(x, entry.x), entry.slack, SLACK))));
  const potential = select(isInside, free, select(less(free, 0), sub(0, limit), limit));
  return { x: select(isInside, x, mul(sub(multiplier, potential), 1 / PENALTY)), potential };
}

const stay: Rule = (_, { x }) => x;
const adopt: Rule = ({ log, div }, { marginal, target }) => log(div(marginal, target));
const blend: Rule = ({ add, sub, mul, div, log1p }, { x, z, marginal }, _, damping) =>
  add(x, log1p(mul(damping, sub(div(marginal, z), 1))));

const approach: Rule = (o, { target, marginal, x, z, potential, parameter, limit }, loss, damping) => {
  const { add, sub, mul, div, abs, min, max, log, log1p, less, equal, and, not, select } = o;
  const isHeld = and(equal(abs(potential), limit), less(0, mul(potential, sub(z, marginal))));
  const moves = and(less(0, target), not(isHeld));
  const ratio = min(max(div(marginal, z), Math.exp(-MAX_PULL)), Math.exp(MAX_PULL));
  if (loss === 'augmented') return select(moves, add(x, mul(damping, div(log(ratio), 1 + PENALTY))), x);
  const pull = select(less(0, target), log(ratio), 0);
  const stiffness = loss === 'poisson' ? div(mul(parameter, target), z) : div(z, parameter);
  const newton = div(abs(pull), add(1, stiffness));
  const step = select(less(0.1, newton), min(newton, log1p(div(abs(pull), stiffness))), newton);
  return add(x, mul(select(less(pull, 0), sub(0, damping), damping), step));
};

/** Gives x, z and the potential. With `carries`, momentum follows the rule, and x before it is a fourth result. */
function update(loss: Loss, rule: Rule, carries = false): Formula {
  return formula(
    (
      o,
      y,
      target,
      multiplier,
      marginal,
      x,
      z,
      potential,
      parameter,
      limit,
      reach,
      slack,
      fixed,
      plain,
      damping,
      momentum,
    ) => {
      const { add, sub, mul, exp, abs, less, select } = o;
      const entry = { y, target, multiplier, marginal, x, z, potential, parameter, limit, reach, slack };
      const wanted = rule(o, entry, loss, damping);
      const damped = carries && rule !== stay ? place(o, entry, loss, wanted).x : wanted;
      const next = place(o, entry, loss, carries ? add(damped, mul(momentum, sub(damped, plain))) : damped);
      const ratio = select(less(abs(next.x), SMALL), add(1, series(o, next.x)), exp(next.x));
      const out = [next.x, mul(target, ratio), select(less(0, target), next.potential, fixed)];
      return { out: carries ? [...out, damped] : out };
    },
  );
}

/** Sums to a table's dual, slope, gap and error. A potential may rest at ±`rest`, which is 0 if there is no such place. */
function measure(loss: Loss): Formula {
  return formula((o, y, target, marginal, x, z, potential, before, rest) => {
    const { add, sub, mul, div, abs, less, equal, select } = o;
    const read = (term: Term): Term => select(less(0, target), term, 0);
    const slope = read(mul(sub(z, marginal), sub(potential, before)));
    if (loss !== 'augmented') {
      const dual = loss === 'poisson' ? sub(0, mul(y, x)) : div(mul(potential, add(y, z)), 2);
      const gap = read(abs(sub(marginal, z)));
      return { sum: [read(dual), slope, gap, gap] };
    }
    const side = select(equal(abs(potential), rest), potential, 0);
    const miss = (aim: Term): Term => {
      const short = sub(aim, marginal);
      return read(select(less(0, mul(side, short)), 0, abs(short)));
    };
    return { sum: [read(mul(mul(-PENALTY, y), expm1(o, x))), slope, miss(z), miss(target)] };
  });
}

export type Update = 'settle' | 'adopt' | 'blend' | 'approach' | 'carryOn' | 'approachAndCarryOn';

function formulasOf(loss: Loss): Record<Update | 'measure', Formula> {
  return {
    settle: update(loss, stay),
    adopt: update(loss, adopt),
    blend: update(loss, blend),
    approach: update(loss, approach),
    carryOn: update(loss, stay, true),
    approachAndCarryOn: update(loss, approach, true),
    measure: measure(loss),
  };
}

const made: Partial<Record<Loss, ReturnType<typeof formulasOf>>> = {};

export function formulasFor(loss: Loss): Record<Update | 'measure', Formula> {
  return (made[loss] ??= formulasOf(loss));
}
