import { denseMatrix, type Workspace } from '../../compute/kernels.js';
import { plainWorkspace } from '../../compute/plain.js';
import { simdWorkspace } from '../../compute/simd.js';
import { createRandom } from '../../models/random.js';
import { checkAgreement } from '../agreement.js';
import { type Peer, withPeer } from '../python.js';
import { atLeast, atMost, duration, type Row, type Suite } from '../report.js';
import { bestOf, secondsPerCall } from '../timing.js';

const ROUNDS = 250;
/** About a millisecond of work: short enough that some turns are never interrupted. */
const ENTRIES_PER_TURN = 4e6;

async function measure(peer: Peer, zones: number, transposed: boolean): Promise<Row> {
  const { uniform } = createRandom(1, 0);
  const [matrix, x] = [zones * zones, zones].map((length) => new Float64Array(length).map(() => uniform()));
  const expected = await peer.call<number[]>('load', { matrix, x, transposed });
  const calls = Math.ceil(ENTRIES_PER_TURN / matrix.length);

  function contender(workspace: Workspace): () => number {
    const square = denseMatrix(workspace, zones, zones, matrix);
    const [input, out] = [workspace.vector(x), workspace.vector(zones)];
    const product = transposed ? workspace.denseTransposed : workspace.dense;
    product(square, input, out);
    checkAgreement(out, expected, 1e-13);
    return () => secondsPerCall(() => product(square, input, out), calls);
  }

  const [simd, plain, numpy] = await bestOf(ROUNDS, [
    contender(simdWorkspace()),
    contender(plainWorkspace()),
    () => peer.call('seconds', { calls }),
  ]);
  return {
    Zones: zones,
    Product: transposed ? 'Mᵀ·x' : 'M·x',
    SIMD: duration(simd),
    'Plain JS': duration(plain),
    NumPy: duration(numpy),
    'Plain JS / SIMD': atLeast(4, plain / simd),
    'SIMD / NumPy': atMost(1.5, simd / numpy),
  };
}

export const kernels: Suite = () =>
  withPeer('products.py', async (peer) => {
    const rows: Row[] = [];
    for (const zones of [72, 400]) {
      for (const transposed of [false, true]) rows.push(await measure(peer, zones, transposed));
    }
    return {
      about: `One dense float64 product, best of ${ROUNDS} or more turns. ${peer.description}.`,
      rows,
    };
  });
