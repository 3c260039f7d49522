import FFT from 'fft.js';
import type { Random } from '../../random.js';
import { drawBins, meanChance, type Bins } from './bins.js';

/**
 * Adds to each outgoing survey, at any scale, the distribution of the product of the other incoming messages and
 * the variable's own likelihood (`own`, in logs), each product weighed by its sum over the two states.
 */
export type VariableSide = (
  own: ArrayLike<number>,
  incoming: readonly Float64Array[],
  outgoing: readonly Float64Array[],
) => void;

/** Algorithm 3. */
export function sampledVariableSide(bins: Bins, draws: number, random: Random): VariableSide {
  const logs = bins.chances.map((chances) => chances.map(Math.log));
  const [totalOff, totalOn, off, on] = [0, 1, 2, 3].map(() => new Float64Array(draws));
  return (own, incoming, outgoing) => {
    const drawn = incoming.map((survey) => drawBins(survey, draws, random));
    totalOff.fill(own[0]);
    totalOn.fill(own[1]);
    for (const picks of drawn) {
      for (let m = 0; m < draws; m++) {
        totalOff[m] += logs[0][picks[m]];
        totalOn[m] += logs[1][picks[m]];
      }
    }
    drawn.forEach((picks, k) => {
      let peak = -Infinity;
      for (let m = 0; m < draws; m++) {
        off[m] = totalOff[m] - logs[0][picks[m]];
        on[m] = totalOn[m] - logs[1][picks[m]];
        peak = Math.max(peak, off[m], on[m]);
      }
      for (let m = 0; m < draws; m++)
        outgoing[k][bins.nearest(on[m] - off[m])] += Math.exp(off[m] - peak) + Math.exp(on[m] - peak);
    });
  };
}

/** The length of a transform in which the sum of all but one of `degree` messages cannot wrap round. */
export function transformSize(degree: number, bins: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(1, degree - 1) * (bins - 1) + 1));
}

/** Below this, an entry of a transformed distribution is rounding error. */
const ROUNDING = 1e-14;

function multiply(into: Float64Array, by: Float64Array): Float64Array {
  for (let at = 0; at < into.length; at += 2) {
    const real = into[at] * by[at] - into[at + 1] * by[at + 1];
    into[at + 1] = into[at] * by[at + 1] + into[at + 1] * by[at];
    into[at] = real;
  }
  return into;
}

/**
 * Equation (3), summed exactly. Log-odds add, and the weight is a sum of one product for each state, so the survey
 * is a mixture of two convolutions. Each is of distributions, which keeps the transform's rounding harmless.
 */
export function convolvedVariableSide(bins: Bins): VariableSide {
  const transforms = new Map<number, FFT>();
  return (own, incoming, outgoing) => {
    const size = transformSize(incoming.length, bins.count);
    const fft = transforms.get(size) ?? new FFT(size);
    transforms.set(size, fft);
    const means = [0, 1].map((state) => incoming.map((survey) => meanChance(bins, survey, state)));
    const totals = means.map((each, state) => each.reduce((sum, mean) => sum + Math.log(mean), own[state]));
    const middle = ((incoming.length - 1) * (bins.count - 1)) / 2;
    const values = new Float64Array(2 * size);

    for (const state of [0, 1]) {
      const spectra = incoming.map((survey, k) => {
        values.fill(0);
        for (let b = 0; b < bins.count; b++)
          values[2 * b] = (survey[b] * bins.chances[state][b]) / means[state][k];
        const spectrum = new Float64Array(2 * size);
        fft.transform(spectrum, values);
        return spectrum;
      });
      const after = new Float64Array(2 * size);
      for (let at = 0; at < after.length; at += 2) after[at] = 1;
      const before: Float64Array[] = [after.slice()];
      for (let k = 1; k < spectra.length; k++) before.push(multiply(before[k - 1].slice(), spectra[k - 1]));
      for (let k = spectra.length - 1; k >= 0; k--) {
        fft.inverseTransform(values, multiply(before[k], after));
        multiply(after, spectra[k]);
        const against = totals[1 - state] - totals[state] + Math.log(means[state][k] / means[1 - state][k]);
        const share = 1 / (1 + Math.exp(against));
        for (let t = 0; t <= 2 * middle; t++) {
          if (values[2 * t] > ROUNDING)
            outgoing[k][bins.nearest(own[1] - own[0] + (t - middle) * bins.step)] += share * values[2 * t];
        }
      }
    }
  };
}
