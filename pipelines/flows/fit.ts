import { openModelSink } from '../../connectors/files/model-file.js';
import { fitMachines, type Fit } from '../../operators/fit-model.js';
import type { Step } from '../../records/counts.js';
import { InputError } from '../../records/errors.js';
import { windowing } from './estimation.js';
import type { Monitor } from '../monitor.js';
import { runPipeline, throughMachine, watch } from '../graph.js';
import { openInputs, type Inputs, type Reading } from './inputs.js';
import { climb } from './passes.js';

import type { FitSettings, Job } from '../settings.js';
import { createTally, summarise, type Summary, type Tally } from './summary.js';

export interface FitResult {
  readonly reading: Reading;
  /** Of the pass that was kept. */
  readonly summary: Summary;
  readonly device: string;
  readonly logLikelihoods: readonly number[];
  /** The pass whose model was written, counting from 1. */
  readonly kept: number;
  /** Whether the likelihood stopped rising before the passes ran out. */
  readonly settled: boolean;
}

type Pass = Fit & { readonly tally: Tally };

/** A file of counts in; a model file out. Each pass starts from the model that the last one ended with. */
export async function runFit(job: Job<FitSettings>, monitor: Monitor = {}): Promise<FitResult> {
  const { passes, ...settings } = job.settings;
  const inputs = await openInputs({ ...job, settings }, [job.out], monitor);
  // Opened first, so that a path that cannot be written is refused before the work.
  const sink = await openModelSink(job.out);
  try {
    const warned = new Set<string>();
    const { best, ...course } = await climb<Pass>(passes, async (number, previous) => {
      const model = previous?.model ?? inputs.filter.model;
      const pass = await runPass({ ...inputs, filter: { ...inputs.filter, model } }, monitor);
      if (pass.tally.steps === pass.tally.counters.size) {
        throw new InputError(
          'there is only one step, so there is no movement to learn; give more counts, or a shorter --step',
          { source: job.counts },
        );
      }
      for (const warning of pass.warnings) {
        if (!warned.has(warning)) monitor.onWarning?.(warning);
        warned.add(warning);
      }
      monitor.onPass?.(number, pass.logLikelihood);
      return pass;
    });
    await sink.write([best.model]);
    await sink.finish();
    monitor.signal?.throwIfAborted();
    await sink.publish();
    const summary = summarise({ ...best.tally, sites: new Map(best.sites) }, inputs.zones);
    return { reading: inputs.reading, summary, device: inputs.placement.describe(), ...course };
  } catch (error) {
    await sink.abort();
    throw error;
  }
}

async function runPass({ source, window, filter, placement }: Inputs, monitor: Monitor): Promise<Pass> {
  const tally = createTally();
  const fits: Fit[] = [];
  const create = fitMachines(filter);
  const fitting = throughMachine<Step, Fit>(
    () => create(placement),
    watch((fit: Fit) => fits.push(fit)),
  );
  await runPipeline({ source, branches: windowing(window, tally, fitting) }, monitor);
  return { ...fits[0], tally };
}
