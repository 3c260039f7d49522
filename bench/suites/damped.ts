import { TOLERANCE } from '../../models/collective/sinkhorn.js';
import { checkAgreement } from '../agreement.js';
import { cityProblem } from '../problems.js';
import { withPeer } from '../python.js';
import { atLeast, duration, type Row, type Suite } from '../report.js';
import { bestOf } from '../timing.js';
import { prepare, type Run } from './solver.js';

const ROUNDS = 6;

export const damped: Suite = () =>
  withPeer('nlbp.py', async (peer) => {
    const problem = cityProblem(400, 'poisson');
    const rows: Row[] = [];
    for (const [k, window] of problem.windows.entries()) {
      await peer.call('load', { matrices: problem.matrices, ...window });
      const damping = await peer.call<number>('tune', { tolerance: TOLERANCE });
      const { steps, solve } = prepare(problem, window, 'poisson');
      const theirs = (): Promise<Run> => peer.call('solve', { damping, tolerance: TOLERANCE });
      const [ours, numpy] = await bestOf(ROUNDS, [
        () => solve(true).seconds,
        async () => (await theirs()).seconds,
      ]);
      const counts = Float64Array.from(steps.flatMap(({ evidence }) => [...evidence.counts]));
      rows.push({
        'From hour': 6 * k,
        Ours: `${duration(ours)} (${solve(true).sweeps})`,
        NLBP: `${duration(numpy)} (${(await theirs()).sweeps})`,
        Damping: damping.toFixed(3),
        'NLBP / ours': atLeast(20, numpy / ours),
        'Answers differ': checkAgreement(
          counts,
          await peer.call('answer', {}),
          100 * TOLERANCE,
        ).toExponential(0),
      });
    }
    const about = `Time (and sweeps) to solve a window of Poisson counts in 400 zones to ${TOLERANCE}, from a cold start. NLBP has each window's best fixed damping.`;
    return { about: `${about} ${peer.description}.`, rows };
  });
