import { denseMatrix } from '../../compute/kernels.js';
import { denseOf } from '../../compute/matrices.js';
import { cpuWorkspace } from '../../compute/device/workspace.js';
import { BlockAlgebra, blocksOf } from '../../models/collective/gaussian/blocks.js';
import { EP_TOLERANCE, GaussianWindow } from '../../models/collective/gaussian/window.js';
import { checkAgreement } from '../agreement.js';
import { birdProblem, cityProblem, type Problem } from '../problems.js';
import { type Peer, withPeer } from '../python.js';
import { atMost, duration, type Row, type Suite } from '../report.js';
import { bestOf, cpuSeconds } from '../timing.js';

const ROUNDS = 12;
/** Both sides take the same steps, so only rounding parts them. */
const AGREEMENT = 1e-9;
/** The peer's ways to invert the blocks. The fastest counts. */
const INVERSES = ['batched', 'looped'];

interface Answer {
  readonly passes: number;
  readonly means: number[];
  readonly variances: number[];
}

/** One window of Poisson counts under its first matrix, from no sites to every step's means and variances. */
async function measure(peer: Peer, { name, zones, matrices, windows }: Problem): Promise<Row> {
  const [{ prior, readings, matrixAt }] = windows;
  const matrix = matrices[matrixAt[0]];
  const workspace = cpuWorkspace();
  const algebra = new BlockAlgebra(workspace, blocksOf(zones, {}));
  const transition = {
    matrix: denseOf(workspace, denseMatrix(workspace, zones, zones, matrix)),
    leave: algebra.vector(),
    arrive: algebra.vector(),
  };
  const window = new GaussianWindow(algebra, undefined, ({ mean, covariance }) => {
    mean.set(prior);
    algebra.addDiagonal(covariance.fill(0), 1, mean);
  });
  const shocks = new Float64Array(zones);
  function solve(): { passes: number; variances: Float64Array[] } {
    while (window.steps.length > 0) window.dropOldest();
    for (const counts of readings)
      window.add({ readings: counts, perHead: 1, variance: 0, groupSize: 1, shocks }, transition);
    window.smooth();
    const { iterations, converged } = window.propagate();
    if (!converged) throw new Error('Our solve did not converge.');
    return { passes: iterations, variances: readings.map((_, t) => window.variances(t)) };
  }

  const { members } = algebra.blocks;
  await peer.call('load', { matrix, blocks: members, prior, readings });
  const { passes, variances } = solve();
  const joined = (vectors: Float64Array[]): Float64Array => Float64Array.from(vectors.flatMap((v) => [...v]));
  let distance = 0;
  for (const inverse of INVERSES) {
    const theirs = await peer.call<Answer>('answer', { inverse, tolerance: EP_TOLERANCE });
    if (theirs.passes !== passes) throw new Error(`We took ${passes} passes, and NumPy ${theirs.passes}.`);
    distance = Math.max(
      distance,
      checkAgreement(joined(window.steps.map(({ smoothed }) => smoothed)), theirs.means, AGREEMENT),
      checkAgreement(joined(variances), theirs.variances, AGREEMENT),
    );
  }
  const [ours, ...numpy] = await bestOf(ROUNDS, [
    () => {
      const start = cpuSeconds();
      solve();
      return cpuSeconds() - start;
    },
    ...INVERSES.map((inverse) => () => peer.call<number>('solve', { inverse, tolerance: EP_TOLERANCE })),
  ]);
  const best = Math.min(...numpy);
  return {
    Problem: name,
    Zones: zones,
    Blocks: `${members.length} of ${algebra.layout.used}`,
    Passes: passes,
    Ours: duration(ours),
    NumPy: `${duration(best)} (${INVERSES[numpy.indexOf(best)]})`,
    'Ours / NumPy': atMost(1.5, ours / best),
    'Answers differ': distance.toExponential(0),
  };
}

export const gaussian: Suite = () =>
  withPeer('gaussian.py', async (peer) => {
    const rows: Row[] = [];
    for (const zones of [72, 400]) rows.push(await measure(peer, cityProblem(zones, 'poisson')));
    for (const side of [9, 20]) rows.push(await measure(peer, birdProblem(side, 'poisson')));
    const about = `CPU time for GCGM-EP to solve one window to ${EP_TOLERANCE}, best of ${ROUNDS} or more turns.`;
    return { about: `${about} ${peer.description}.`, rows };
  });
