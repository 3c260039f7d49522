import type { DemoResult } from '../pipelines/demo/trial.js';
import type { FitResult } from '../pipelines/flows/fit.js';
import type { FlowsResult } from '../pipelines/flows/run.js';
import type { Reading } from '../pipelines/flows/inputs.js';
import type { Job, Scenario } from '../pipelines/settings.js';
import type { Summary } from '../pipelines/flows/summary.js';
import { DAY, formatDuration } from '../records/duration.js';
import { formatTime } from '../records/time-text.js';
import { describeAssumptions, describeLearned, describeMethod } from './assumptions.js';
import { amount, percent, plural } from './numbers.js';
import { describeConvergence, describeCounters, describeFlows } from './summary.js';
import { describeFaults, describeSurprises } from './surprises.js';
import type { Section } from './terminal.js';

const STEP_BASIS: Record<Reading['basis'], string> = {
  given: '',
  model: " (the model's)",
  regular: ' (inferred)',
  irregular: ' (inferred from irregular times; set it with --step)',
  default: ' (the default, as no zone has a second reading)',
};

const SCENES: Record<Scenario, { who: string; other: string }> = {
  city: { who: 'commuters in a city', other: 'birds' },
  birds: { who: 'migrating birds', other: 'city' },
};

const MONTHLY =
  'steps are not calendar months: a monthly count is dated by the start of its step, which may be in the month before';

function describeReading(
  path: string,
  { layout, notes, tables, step, basis }: Reading,
  summary: Summary,
): string[] {
  const { readings, missing, steps, emptySteps, first, last } = summary;
  const empty = emptySteps > 0 ? `, ${amount(emptySteps)} with no reading` : '';
  return [
    `${path} (${layout} layout)`,
    `${plural(readings, 'reading')}, ${missing > 0 ? amount(missing) : 'none'} missing, ${describeCounters(summary)}`,
    `${plural(steps, 'step')} of ${formatDuration(step)}${STEP_BASIS[basis]}${empty}`,
    ...(first && last ? [[...new Set([first, last].map(formatTime))].join(' to ')] : []),
    ...(step >= 28 * DAY && step <= 31 * DAY ? [MONTHLY] : []),
    ...notes,
    ...[...tables].flatMap(([table, lines]) => [table, ...[...lines].map((line) => `  ${line}`)]),
  ];
}

export function flowsReport(
  job: Job<unknown>,
  { reading, summary, device, files, reportNote }: FlowsResult,
): Section[] {
  return [
    ['Read', describeReading(job.counts, reading, summary)],
    ['Assumed', describeAssumptions(summary)],
    ['Learned', describeLearned(summary)],
    ['Flows', describeFlows(summary)],
    ['Surprises', describeSurprises(summary)],
    ['Faults', describeFaults(summary)],
    ['Solver', [...describeMethod(summary), ...describeConvergence(summary)]],
    ['Device', [device]],
    ['Wrote', [...files, ...(reportNote ? [reportNote] : [])]],
  ];
}

export function fitReport(job: Job<unknown>, result: FitResult): Section[] {
  const { reading, summary, logLikelihoods, kept, settled } = result;
  const passes = logLikelihoods.length;
  const at = (pass: number): string => `${logLikelihoods[pass - 1].toFixed(4)} in pass ${pass}`;
  const ending = settled ? 'until the likelihood stopped rising' : 'the most that --passes allows';
  return [
    ['Read', describeReading(job.counts, reading, summary)],
    [
      'Fitted',
      [
        `${passes} ${passes === 1 ? 'pass' : 'passes'}, ${ending}; kept pass ${kept}`,
        `log-likelihood a reading: ${[...new Set([1, kept])].map(at).join(', ')}`,
        ...(kept > 1 ? ['later passes have seen these counts before, so expect less on new ones'] : []),
      ],
    ],
    ['Assumed', describeAssumptions(summary)],
    ['Learned', describeLearned(summary)],
    ['Solver', describeMethod(summary)],
    ['Device', [result.device]],
    ['Wrote', [job.out, 'start from it with: tallyflow flows COUNTS --model MODEL --out DIR']],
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
        `${describeCounters(summary)}, ${plural(summary.steps, 'step')} of ${formatDuration(step)}`,
      ],
    ],
    [
      'Occupancy',
      [
        `${share(score.rawError)}  error of the raw counts`,
        `${share(score.occupancyError)}  error of Tallyflow`,
        `${share(score.coverage)}  of true values lie inside the 90% intervals`,
      ],
    ],
    [
      'Forecast',
      [
        `${share(score.noChangeError)}  error of "no change" from the last count`,
        `${share(score.forecastError)}  error of Tallyflow, one step ahead`,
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
    ['Solver', [...describeMethod(summary), ...describeConvergence(summary)]],
    ['Device', [result.device]],
    [
      'Try next',
      [
        `tallyflow demo ${other} --score`,
        'tallyflow flows counts.csv --zones zones.csv --out results',
        'with your own counts (time,zone,count) and zones (zone,lat,lon)',
      ],
    ],
  ];
}
