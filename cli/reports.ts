import type { DemoResult } from '../pipelines/demo.js';
import type { FlowsJob, FlowsResult } from '../pipelines/flows.js';
import type { Scenario } from '../pipelines/settings.js';
import { formatDuration } from '../records/duration.js';
import { formatTime } from '../records/time-text.js';
import { amount, percent, plural } from './numbers.js';
import { describeAssumptions, describeConvergence, describeFlows, describeZones } from './summary.js';
import type { Section } from './terminal.js';

const STEP_BASIS: Record<FlowsResult['basis'], string> = {
  given: '',
  regular: ' (inferred)',
  irregular: ' (inferred from irregular times; set it with --step)',
  default: ' (the default, as no zone has a second reading)',
};

const SCENES: Record<Scenario, { who: string; other: string }> = {
  city: { who: 'commuters in a city', other: 'birds' },
  birds: { who: 'migrating birds', other: 'city' },
};

export function flowsReport(job: FlowsJob, result: FlowsResult): Section[] {
  const { layout, notes, step, basis, summary, files } = result;
  const { readings, missing, steps, emptySteps, first, last } = summary;
  const empty = emptySteps > 0 ? `, ${amount(emptySteps)} with no reading` : '';
  const read = [
    `${job.counts} (${layout} layout)`,
    `${plural(readings, 'reading')}, ${missing > 0 ? amount(missing) : 'none'} missing, ${describeZones(summary)}`,
    `${plural(steps, 'step')} of ${formatDuration(step)}${STEP_BASIS[basis]}${empty}`,
    ...(first && last ? [[...new Set([first, last].map(formatTime))].join(' to ')] : []),
    ...notes,
  ];
  return [
    ['Read', read],
    ['Assumed', describeAssumptions(summary)],
    ['Flows', describeFlows(summary)],
    ['Solver', describeConvergence(summary)],
    ['Wrote', files],
  ];
}

export function demoReport(scenario: Scenario, seed: number, result: DemoResult): Section[] {
  const { step, population, score, summary } = result;
  const { who, other } = SCENES[scenario];
  const share = (value: number): string => percent(value).padStart(6);
  return [
    [
      'Simulated',
      [
        `${amount(population)} ${who}, counted with Poisson noise (seed ${seed})`,
        `${describeZones(summary)}, ${plural(summary.steps, 'step')} of ${formatDuration(step)}`,
      ],
    ],
    [
      'Occupancy',
      [
        `${share(score.rawError)}  error of the raw counts`,
        `${share(score.occupancyError)}  error of Tallyflow`,
      ],
    ],
    [
      'Overlap',
      [
        `${share(score.overlapByStep)}  of estimated and true moves, step by step`,
        `${share(score.overlapOverall)}  when summed over the run`,
      ],
    ],
    ['Flows', describeFlows(summary)],
    ['Solver', describeConvergence(summary)],
    [
      'Try next',
      [
        `tallyflow demo ${other}`,
        'tallyflow flows counts.csv --zones zones.csv --out results',
        'with your own counts (time,zone,count) and zones (zone,lat,lon)',
      ],
    ],
  ];
}
