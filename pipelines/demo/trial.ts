import { simulateBirds } from '../../models/simulators/birds.js';
import { simulateCity } from '../../models/simulators/city.js';
import { sum } from '../../models/sum.js';
import { openNamed, placeOn } from '../../operators/devices/place.js';
import type { Count } from '../../records/counts.js';
import type { DeviceChoice } from '../../records/devices.js';
import type { Estimate } from '../../records/estimates.js';
import type { Source } from '../../records/ports.js';
import { createScorer, type Score, type Truth } from './score.js';
import { estimation } from '../flows/estimation.js';
import type { Monitor } from '../monitor.js';
import { runPipeline, watch } from '../graph.js';

import type { Scenario } from '../settings.js';
import { createTally, summarise, type Summary } from '../flows/summary.js';

const SIMULATORS = { city: simulateCity, birds: simulateBirds };

export interface DemoResult {
  readonly step: number;
  /** How many were in the zones at the first step. */
  readonly population: number;
  readonly score: Score;
  readonly summary: Summary;
  readonly device: string;
}

/** Runs the filter, with default settings, on a simulator's noisy counts. Only the score sees the truth. */
export async function scoreDemo(
  scenario: Scenario,
  seed: number,
  monitor: Monitor = {},
  device: DeviceChoice = 'auto',
): Promise<DemoResult> {
  openNamed(device);
  const placement = placeOn({ device, onDeviceWarning: monitor.onWarning });
  const simulation = SIMULATORS[scenario]({ seed });
  const { zones, step } = simulation;
  const names = zones.map(({ zone }) => zone);
  /** The steps that have been read and are not yet final, oldest first. */
  const unscored: Truth[] = [];
  let population = 0;

  const source: Source<Count> = {
    async *batches() {
      let position = 0;
      for (const { time, offset, truth, counts, moves } of simulation.frames()) {
        if (position === 0) population = sum(truth);
        unscored.push({ truth, counts, moves });
        const records = names.map((zone, i) => ({ time, offset, zone, count: counts[i] }));
        yield { records, position: ++position };
      }
    },
  };
  const scorer = createScorer(names);
  const scoring = watch((estimate: Estimate) => {
    const truth = unscored.shift();
    if (!truth) throw new Error('The filter gave more final estimates than there were steps');
    scorer.add(estimate, truth);
  });

  const tally = createTally();
  const branches = estimation({ window: { step }, filter: { zones }, placement }, tally, monitor, [scoring]);
  await runPipeline({ source, branches }, monitor);
  return {
    step,
    population,
    score: scorer.score(),
    summary: summarise(tally, zones),
    device: placement.describe(),
  };
}
