import { denseMatrix } from '../../compute/kernels.js';
import { denseOf } from '../../compute/matrices.js';
import { cpuWorkspace } from '../../compute/device/workspace.js';
import { Bridge } from '../../models/collective/gaussian/bridge.js';
import { createRandom } from '../../models/random.js';
import { checkAgreement } from '../agreement.js';
import { type Peer, withPeer } from '../python.js';
import { atLeast, duration, type Row, type Suite } from '../report.js';
import { bestOf, secondsPerCall } from '../timing.js';

const ROUNDS = 2;
/** The bridge's own. */
const TOLERANCE = 2e-5;
/** Zones lie in a unit square, and a move gets e times rarer over `reach`. */
const MOVEMENTS = [
  { name: 'most stay', reach: 0.1, stay: 0.9 },
  { name: 'all move, near', reach: 0.03, stay: 0 },
  { name: 'all move, far', reach: 0.3, stay: 0 },
];

async function measure(
  peer: Peer,
  zones: number,
  { name, reach, stay }: (typeof MOVEMENTS)[number],
): Promise<Row> {
  const { uniform } = createRandom(1, 0);
  const draw = (low: number, high: number): Float64Array =>
    new Float64Array(zones).map(() => uniform(low, high));
  const [x, y, source, growth] = [draw(0, 1), draw(0, 1), draw(10, 70), draw(0.8, 1.2)];
  const sum = (values: Float64Array): number => values.reduce((a, b) => a + b);
  const grown = source.map((count, i) => count * growth[i]);
  const excess = sum(grown) / sum(source);
  const target = grown.map((count) => count / excess);

  const workspace = cpuWorkspace();
  const dense = denseMatrix(workspace, zones, zones);
  for (let i = 0; i < zones; i++) {
    const row = x.map((_, j) => Math.exp(-Math.sqrt((x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2) / reach));
    const share = (1 - stay) / sum(row);
    dense.values.set(
      row.map((weight, j) => weight * share + (i === j ? stay : 0)),
      i * zones,
    );
  }
  const nobody = workspace.vector(zones);
  const transition = { matrix: denseOf(workspace, dense), leave: nobody, arrive: nobody };
  const bridge = new Bridge(workspace, zones, transition);
  const solve = (): ReturnType<Bridge['between']> => bridge.between(source, target, transition, nobody);

  const iterations = await peer.call<number>('load', {
    x,
    y,
    reach,
    stay,
    source,
    target,
    tolerance: TOLERANCE,
  });
  const [ours, whole, fixed] = await bestOf(ROUNDS, [
    () => secondsPerCall(solve),
    () => peer.call('seconds', { iterations }),
    () => peer.call('seconds', { iterations: 0 }),
  ]);
  const { pull, normaliser, solver } = solve();
  if (!(solver.residual <= TOLERANCE)) throw new Error('Our solve did not converge.');
  const stays = source.map((count, i) => (count * dense.values[i * zones + i] * pull[i]) / normaliser[i]);
  return {
    Movement: name,
    Zones: zones,
    Ours: `${duration(ours)} (${solver.iterations})`,
    "POT's call": duration(whole),
    'Its iterations': `${duration(whole - fixed)} (${iterations})`,
    'Iterations / ours': atLeast(1, (whole - fixed) / ours),
    'Answers differ': checkAgreement(stays, await peer.call('stays', {}), 100 * TOLERANCE).toExponential(0),
  };
}

export const transport: Suite = () =>
  withPeer('transport.py', async (peer) => {
    const rows: Row[] = [];
    for (const zones of [400, 2500]) {
      for (const movement of MOVEMENTS) rows.push(await measure(peer, zones, movement));
    }
    const about = `Time (and sweeps) to scale a dense matrix to two margins, to ${TOLERANCE}, from a cold start. The bar leaves out POT's time to form its kernel and its plan.`;
    return { about: `${about} POT ${await peer.call('version', {})}, ${peer.description}.`, rows };
  });
