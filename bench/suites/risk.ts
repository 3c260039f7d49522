// Settings and cases were chosen on the seeds from 901, which none of these use.
import { minimiseRisk, type RiskOptions } from '../../models/factors/learning/index.js';
import { heldOutLosses, labelledProblem, mean } from '../learning/labelled.js';
import type { Row, Suite } from '../report.js';
import { held } from './learning.js';

interface Case {
  readonly size: number;
  readonly sweeps: number;
  /** The share of the learner's edges that the true model lacks. */
  readonly wrong: number;
  readonly seeds: readonly number[];
}

export const CASES: readonly Case[] = [
  { size: 24, sweeps: 10, wrong: 0, seeds: [11, 12] },
  { size: 50, sweeps: 10, wrong: 0, seeds: [21] },
  { size: 50, sweeps: 10, wrong: 0.4, seeds: [31, 32] },
  { size: 50, sweeps: 2, wrong: 0, seeds: [41, 42, 43] },
];

export async function rowsOf({ size, sweeps, wrong, seeds }: Case): Promise<Row[]> {
  const results = [];
  for (const seed of seeds) {
    const { truth, blank, training, test } = labelledProblem(seed, size, 4 * size, 1000, wrong);
    // The staged start is the same for both objectives, so it runs once.
    const staged = await minimiseRisk(blank, training, { sweeps, steps: 0 });
    const onward = async (options: RiskOptions): Promise<ReturnType<typeof heldOutLosses>> =>
      heldOutLosses(
        await minimiseRisk(staged.graph, training, { sweeps, stagedSteps: 0, seed: 2, ...options }),
        test,
      );
    const objective = 'likelihood';
    const baselines = [
      await onward({ objective }),
      await onward({ objective, laterRate: 0.05 }),
      heldOutLosses(
        await minimiseRisk(blank, training, { objective, sweeps, rate: 0.03, laterRate: 0.015 }),
        test,
      ),
    ];
    const ofTruth = heldOutLosses({ ...staged, graph: truth }, test);
    for (const loss of ['mse', 'l1', 'f'] as const) {
      const likelihood = Math.min(...baselines.map((losses) => losses[loss]));
      results.push({ loss, truth: ofTruth[loss], likelihood, risk: (await onward({ loss }))[loss] });
    }
  }
  const rows: Row[] = [];
  for (const loss of ['mse', 'l1', 'f']) {
    const own = results.filter((result) => result.loss === loss);
    const [truth, likelihood, ours] = (['truth', 'likelihood', 'risk'] as const).map((key) =>
      mean(own.map((result) => result[key])),
    );
    rows.push({
      Variables: String(size),
      Sweeps: String(sweeps),
      'Wrong edges': `${100 * wrong}%`,
      Loss: loss,
      'True tables': truth.toFixed(4),
      Likelihood: likelihood.toFixed(4),
      Risk: held(ours.toFixed(4), 'lower', ours < likelihood),
      Wins: `${own.filter((result) => result.risk < result.likelihood).length} of ${seeds.length}`,
    });
  }
  return rows;
}

export const risk: Suite = async () => {
  const rows: Row[] = [];
  for (const one of CASES) rows.push(...(await rowsOf(one)));
  return {
    about:
      'Held-out loss on models of n variables and 4n edges, with 1,000 training and 1,000 test examples. Likelihood has the best of three rate schedules on the test examples.',
    rows,
  };
};
