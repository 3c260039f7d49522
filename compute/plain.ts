import { plainBlockKernels } from './blocks/plain.js';
import { type Block, TINY, type Vector, type Workspace } from './kernels.js';
import { fill, sumOver } from './loops.js';

/** Wright's omega, the w with w + log w = z, by Newton's method on log w from above. */
function wrightOmega(z: number): number {
  let logW = z > 1 ? Math.log(z) : z;
  for (let step = Infinity; step > 1e-12; logW -= step)
    step = (Math.exp(logW) + logW - z) / (Math.exp(logW) + 1);
  return Math.exp(logW);
}

function scale(
  cavity: Vector,
  s: number,
  block: Block,
  fit: (y: number, expected: number, i: number) => number,
): number {
  return sumOver(cavity.length, (i) => {
    const [c, y] = [Math.max(cavity[i], TINY), block.readings[i]];
    block.counts[i] = Number.isNaN(y) ? s * c : fit(y, s * c, i);
    block.scaling[i] = Math.max(block.counts[i] / c, TINY);
    return block.counts[i];
  });
}

/** The kernels in ordinary TypeScript, written to be read: the SIMD ones are tested against these. */
export function plainWorkspace(): Workspace {
  return {
    vector: (from) => (typeof from === 'number' ? new Float64Array(from) : Float64Array.from(from)),
    indices: (from) => Int32Array.from(from),
    sum: (a) => sumOver(a.length, (i) => a[i]),
    dot: (a, b) => sumOver(a.length, (i) => a[i] * b[i]),
    largest: (a) => a.reduce((most, value) => Math.max(most, Math.abs(value)), 0),
    multiply: (a, b, out) => fill(out, (i) => a[i] * b[i]),
    divide: (a, b, out) => fill(out, (i) => a[i] / Math.max(b[i], 1e-300)),
    squareRoot: (a, out) => fill(out, (i) => Math.sqrt(Math.max(a[i], 0))),
    multiplyAdd: (a, b, c, out) => fill(out, (i) => a[i] * b[i] + c[i]),
    addScaled: (a, factor, b, out) => fill(out, (i) => a[i] + factor * b[i]),
    log: (a, out) => fill(out, (i) => Math.log(Math.max(a[i], 1e-300))),
    exp: (a, out) => fill(out, (i) => Math.exp(Math.min(700, Math.max(-700, a[i])))),
    weightedLog: (weights, a) => sumOver(a.length, (i) => (weights[i] > 0 ? weights[i] * Math.log(a[i]) : 0)),
    mismatch: (a, b, target) => sumOver(a.length, (i) => Math.abs(a[i] * b[i] - target[i])),
    dense({ rows, columns, values }, x, out) {
      for (let i = 0; i < rows; i++) {
        let sum = 0;
        for (let j = 0, at = i * columns; j < columns; j++) sum += values[at++] * x[j];
        out[i] = sum;
      }
    },
    denseTransposed({ rows, columns, values }, x, out) {
      out.fill(0, 0, columns);
      for (let i = 0; i < rows; i++) {
        const weight = x[i];
        for (let j = 0, at = i * columns; j < columns; j++) out[j] += values[at++] * weight;
      }
    },
    sparse: ({ starts, columns }, values, x, out) =>
      fill(out, (i) =>
        sumOver(starts[i + 1] - starts[i], (k) => values[starts[i] + k] * x[columns[starts[i] + k]]),
      ),
    sparseTransposed({ starts, columns }, values, x, out) {
      out.fill(0);
      for (let i = 0; i < x.length; i++) {
        for (let k = starts[i]; k < starts[i + 1]; k++) out[columns[k]] += values[k] * x[i];
      }
    },
    ...plainBlockKernels,
    firmness: ({ readings, omega }, least, give, out) =>
      fill(out, (i) => (readings[i] > least ? omega[i] / (omega[i] + give) : 0)),
    scaleClipped: (cavity, s, limit, block) =>
      scale(cavity, s, block, (y, expected) => Math.min(Math.max(y, expected / limit), expected * limit)),
    scalePoisson: (cavity, s, rate, block) =>
      scale(cavity, s, block, (y, expected, i) => {
        if (y === 0) return expected * Math.exp(-rate);
        block.omega[i] = wrightOmega(Math.log(y / expected) + rate);
        return y / block.omega[i];
      }),
    scaleGaussian: (cavity, s, variance, block) =>
      scale(cavity, s, block, (y, expected, i) => {
        block.omega[i] = wrightOmega(y / variance + Math.log(expected / variance));
        return variance * block.omega[i];
      }),
  };
}
