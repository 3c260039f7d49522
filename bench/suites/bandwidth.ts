import type { Vector, Workspace } from '../../compute/kernels.js';
import { simdWorkspace } from '../../compute/simd.js';
import { createRandom } from '../../models/random.js';
import { type Peer, withPeer } from '../python.js';
import type { Row, Suite } from '../report.js';
import { bestOf, secondsPerCall } from '../timing.js';

const ROUNDS = 3;
/** All that one call touches: inside a core's second-level cache, and well past any last-level one. */
const FOOTPRINTS = { 'In cache': 2 ** 18, 'In memory': 2 ** 27 };
const BYTES_PER_TURN = 2 ** 23;
const ROW_ENTRIES = 48;

/** A call that touches about `length` numbers, and the bytes that it must read and write. */
type Sized = (length: number) => { bytes: number; call(): unknown };

function kernelsOn(w: Workspace, room: Vector): Record<string, Sized> {
  const parts = (length: number, count: number): Vector[] => {
    const each = 8 * Math.floor(length / count / 8);
    return Array.from({ length: count }, (_, k) => room.subarray(k * each, (k + 1) * each));
  };
  const over =
    (count: number, call: (...vectors: Vector[]) => unknown): Sized =>
    (length) => {
      const vectors = parts(length, count);
      return { bytes: 8 * count * vectors[0].length, call: () => call(...vectors) };
    };
  const dense =
    (product: Workspace['dense']): Sized =>
    (length) => {
      const side = 8 * Math.floor(Math.sqrt(length) / 8);
      const [x, out] = [w.vector(side).fill(1), w.vector(side)];
      const matrix = { rows: side, columns: side, values: room };
      return { bytes: 8 * side * (side + 2), call: () => product(matrix, x, out) };
    };
  const sparse =
    (product: Workspace['sparse']): Sized =>
    (length) => {
      const rows = Math.floor(length / 1.5 / ROW_ENTRIES);
      const starts = w.indices(new Int32Array(rows + 1).map((_, i) => i * ROW_ENTRIES));
      const columns = w.indices(
        new Int32Array(rows * ROW_ENTRIES).map(
          (_, k) => (Math.floor(k / ROW_ENTRIES) + 3 * (k % ROW_ENTRIES)) % rows,
        ),
      );
      const [x, out] = [w.vector(rows).fill(1), w.vector(rows)];
      return {
        bytes: 12 * columns.length + 20 * rows,
        call: () => product({ starts, columns }, room, x, out),
      };
    };
  return {
    dense: dense(w.dense),
    denseTransposed: dense(w.denseTransposed),
    sparse: sparse(w.sparse),
    sparseTransposed: sparse(w.sparseTransposed),
    sum: over(1, w.sum),
    dot: over(2, w.dot),
    largest: over(1, w.largest),
    mismatch: over(3, w.mismatch),
    weightedLog: over(2, w.weightedLog),
    multiply: over(3, w.multiply),
    divide: over(3, w.divide),
    multiplyAdd: over(4, w.multiplyAdd),
    addScaled: over(3, (a, b, out) => w.addScaled(a, 0.5, b, out)),
    squareRoot: over(2, w.squareRoot),
    exp: over(2, w.exp),
    log: over(2, w.log),
    scaleClipped: over(4, (cavity, readings, counts, scaling) =>
      w.scaleClipped(cavity, 1, 1e100, { readings, omega: counts, counts, scaling }),
    ),
    scalePoisson: over(5, (cavity, readings, omega, counts, scaling) =>
      w.scalePoisson(cavity, 1, 1, { readings, omega, counts, scaling }),
    ),
    scaleGaussian: over(5, (cavity, readings, omega, counts, scaling) =>
      w.scaleGaussian(cavity, 1, 1, { readings, omega, counts, scaling }),
    ),
  };
}

/** Each kernel's bytes a second, beside the faster of a native read and a native copy of as many bytes. */
async function measure(peer: Peer): Promise<Row[]> {
  const workspace = simdWorkspace();
  const room = workspace.vector(FOOTPRINTS['In memory'] / 8);
  const { uniform } = createRandom(1, 0);
  const sample = new Float64Array(4099).map(() => uniform(1, 2));
  const refill = (length: number): void => {
    room.set(sample);
    for (let done = sample.length; done < length; done *= 2)
      room.copyWithin(done, 0, Math.min(done, length - done));
  };
  const kernels = Object.entries(kernelsOn(workspace, room));
  const natives = ['read', 'copy'];
  const rows: Record<string, string>[] = [
    ...natives.map((way) => `NumPy's ${way}`),
    ...kernels.map(([name]) => name),
  ].map((name) => ({ Kernel: name }));
  for (const [place, footprint] of Object.entries(FOOTPRINTS)) {
    const calls = Math.ceil(BYTES_PER_TURN / footprint);
    const secondsPerByte = await bestOf(ROUNDS, [
      ...natives.map(
        (way) => async () => (await peer.call<number>('traffic', { way, footprint, calls })) / footprint,
      ),
      ...kernels.map(([, sized]) => {
        const { bytes, call } = sized(footprint / 8);
        return () => (refill(footprint / 8), secondsPerCall(call, calls) / bytes);
      }),
    ]);
    const machine = Math.min(...secondsPerByte.slice(0, natives.length));
    secondsPerByte.forEach((seconds, k) => {
      rows[k][place] = `${(1e-9 / seconds).toFixed(1)} GB/s (${Math.round((100 * machine) / seconds)}%)`;
    });
  }
  return rows;
}

export const bandwidth: Suite = () =>
  withPeer('products.py', async (peer) => ({
    about: `Bytes read and written a second, over 256 KiB and over 128 MiB, and their share of the faster of NumPy's read and copy. ${peer.description}.`,
    rows: await measure(peer),
  }));
