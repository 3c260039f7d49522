// Settings were chosen on the seeds from 901, which none of these use.
import { createCircular } from '../../models/factors/circular/parameters.js';
import { fitUnsupervised } from '../../models/factors/circular/unsupervised.js';
import { inferIndexed } from '../../models/factors/infer.js';
import { fieldsWith, spinsOf } from '../../models/factors/learning/fitted-circular.js';
import { estimateLogZ, fitBpnn, fitCircular, inferCircular } from '../../models/factors/learning/index.js';
import type { Settings } from '../../models/factors/method.js';
import type { FactorGraph } from '../../records/factors.js';
import { solvedGrids } from '../learning/grids.js';
import { mean } from '../learning/labelled.js';
import { nineNodes, scoreOf } from '../learning/nine-nodes.js';
import type { Row, Suite, Verdict } from '../report.js';

const GRAPHS = 6;

export const held = (figure: string, bar: string, met: boolean): Verdict => ({
  text: `${figure} (${bar}: ${met ? 'met' : 'MISSED'})`,
  met,
});

export const fittedCircular: Suite = async () => {
  const rows: Row[] = [];
  for (const [inputs, deviation] of [
    ['log-odds', 0.5],
    ['half log-odds', 1],
  ] as const) {
    const scores = [];
    for (let seed = 1; seed <= GRAPHS; seed++) {
      const { graph, examples } = await nineNodes(seed, 400, deviation);
      const [model, test] = [spinsOf(graph), examples.slice(300)];
      const fit = await fitCircular(graph, examples.slice(0, 300));
      const unsupervised = createCircular(model, fitUnsupervised(model).parameters);
      const settings = { maxIterations: 100, tolerance: 1e-6 };
      scores.push({
        bp: await scoreOf(test, (seen) =>
          inferIndexed(graph, seen, 'bp', { ...settings, schedule: 'parallel' }),
        ),
        unsupervised: await scoreOf(test, (seen) =>
          unsupervised.run(fieldsWith(model, seen), { ...settings, keepOld: 0.7 }),
        ),
        lcbp: await scoreOf(test.slice(0, 10), (seen) => inferIndexed(graph, seen, 'lcbp', settings)),
        supervised: await scoreOf(test, (seen) => inferCircular(fit, graph, seen)),
      });
    }
    const supervised = scores.map((all) => all.supervised.score);
    rows.push({
      'N(0, 1) inputs as': inputs,
      BP: mean(scores.map(({ bp }) => bp.score)).toFixed(2),
      Unsupervised: mean(scores.map(({ unsupervised }) => unsupervised.score)).toFixed(2),
      Supervised: held(mean(supervised).toFixed(2), '≥ 4', mean(supervised) >= 4),
      'Its range': `${Math.min(...supervised).toFixed(2)} to ${Math.max(...supervised).toFixed(2)}`,
      'Its runs that converged': mean(scores.map((all) => all.supervised.converged)).toFixed(3),
      lcbp: mean(scores.map(({ lcbp }) => lcbp.score)).toFixed(2),
    });
  }
  return {
    about: `Mean −log10 MSE on ${GRAPHS} nine-node graphs at p = 0.6, with 200 training, 100 validation and 100 test inputs each. lcbp takes only the first 10 test inputs.`,
    rows,
  };
};

export const bpnn: Suite = async () => {
  const network = await fitBpnn(await solvedGrids(1, 50));
  const plain = (settings: Partial<Settings>) => async (graph: FactorGraph) =>
    (await inferIndexed(graph, new Map(), 'bp', { tolerance: 1e-6, ...settings })).logZ ?? NaN;
  const rows: Row[] = [];
  for (const [name, grids] of Object.entries({
    'As in training': await solvedGrids(2, 50),
    'Couplings and fields × 2': await solvedGrids(3, 50, { coupling: 10, field: 0.2 }),
    'Fields × 10': await solvedGrids(4, 50, { field: 1 }),
    '14 × 14, 15 grids': await solvedGrids(5, 15, { side: 14 }),
  })) {
    const rmse = async (estimate: (graph: FactorGraph) => Promise<number>): Promise<number> =>
      Math.sqrt(
        mean(await Promise.all(grids.map(async ({ graph, logZ }) => ((await estimate(graph)) - logZ) ** 2))),
      );
    const short = await rmse(plain({ schedule: 'parallel', maxIterations: 10, keepOld: 0.5 }));
    const [sequential, residual] = [
      await rmse(plain({ schedule: 'sequential' })),
      await rmse(plain({ schedule: 'residual' })),
    ];
    const ours = await rmse((graph) => estimateLogZ(network, graph));
    rows.push({
      'Test grids': name,
      'BP, 10 sweeps': short.toFixed(2),
      'Converged, sequential': sequential.toFixed(2),
      'Converged, residual': residual.toFixed(2),
      BPNN:
        rows.length > 0
          ? ours.toFixed(2)
          : held(ours.toFixed(2), 'lowest', ours < Math.min(short, sequential, residual)),
    });
  }
  return {
    about:
      'RMSE of ln Z on 50 held-out attractive Ising grids of 10 × 10, after training 10 layers on 50 others. Converged BP has up to 1,000 sweeps to reach 1e-6.',
    rows,
  };
};
