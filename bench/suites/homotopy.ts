import { inferenceOf } from '../../models/factors/bp.js';
import { ccbp } from '../../models/factors/convex.js';
import { followHomotopy } from '../../models/factors/homotopy.js';
import { DEFAULT_SETTINGS, type Settings } from '../../models/factors/method.js';
import { createPropagation } from '../../models/factors/propagation.js';
import type { Inference } from '../../records/factors.js';
import { chancesBySmallSets, qmr, type Qmr } from '../qmr.js';
import { duration, type Row, type Suite } from '../report.js';
import { cpuSeconds } from '../timing.js';

const [INSTANCES, BAR, DENSITY] = [100, 95, 0.9];
const SETTINGS: Settings = { ...DEFAULT_SETTINGS, tolerance: 1e-2, seconds: Infinity };

function plain({ graph, findings }: Qmr, settings: Partial<Settings>): Inference {
  const propagation = createPropagation(graph, { findings, domain: 'chances' });
  return inferenceOf('bp', propagation, propagation.solve({ ...SETTINGS, ...settings }));
}

const METHODS: Record<string, (problem: Qmr) => Inference | Promise<Inference>> = {
  homotopy: ({ graph, findings }) => followHomotopy(graph, findings, SETTINGS),
  'BP, parallel, damped by 0.9': (problem) => plain(problem, { schedule: 'parallel', keepOld: 0.9 }),
  'BP, residual, undamped': (problem) => plain(problem, { schedule: 'residual' }),
  ccbp: ({ graph, findings }) => ccbp.solve(graph, findings, SETTINGS),
};

export const homotopy: Suite = async () => {
  const problems = Array.from({ length: INSTANCES }, (_, k) => qmr(1000 + k, DENSITY));
  const truths = problems.map((problem) => chancesBySmallSets(problem));
  const rows: Row[] = [];
  for (const [name, solve] of Object.entries(METHODS)) {
    let [converged, error] = [0, 0];
    const start = cpuSeconds();
    for (const [k, problem] of problems.entries()) {
      const answer = await solve(problem);
      converged += Number(answer.converged);
      error += Math.max(...truths[k].map((chance, d) => Math.abs(chance - answer.marginals[d][1])));
    }
    const met = converged >= BAR;
    rows.push({
      Method: name,
      Converged:
        name === 'homotopy' ? { text: `${converged} (≥ ${BAR}: ${met ? 'met' : 'MISSED'})`, met } : converged,
      'Mean largest error': (error / INSTANCES).toFixed(3),
      'CPU time each': duration((cpuSeconds() - start) / INSTANCES),
    });
  }
  return {
    about: `${INSTANCES} QMR networks with edge chance ${DENSITY}, solved to ${SETTINGS.tolerance}. Errors are against a sum over all sets of up to three diseases.`,
    rows,
  };
};
