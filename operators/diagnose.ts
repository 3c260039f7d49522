import type { OperatorFunction } from 'rxjs';
import type { z } from 'zod';
import { checkTables } from '../models/collective/tables.js';
import { type DiagnosisMachine, modelMachines, zoneMachines } from '../models/diagnosis/machine.js';
import { diagnosisSettings, mistakeIn } from '../models/diagnosis/options.js';
import { type CauseModel, compileCauseModel } from '../records/cause-model.js';
import type { CauseChange, Distrust } from '../records/causes.js';
import { type Count, DEFAULT_SITE } from '../records/counts.js';
import { InputError } from '../records/errors.js';
import type { Estimate } from '../records/estimates.js';
import type { FactorGraph } from '../records/factors.js';
import { Aside, type Rejection, type Row } from '../records/streams.js';
import type { Zone } from '../records/zones.js';
import { checkOptions } from './checks.js';
import { stateful } from './stateful.js';

/** One variable of a model, seen in one state. */
export interface Observation extends Pick<Count, 'time' | 'offset' | 'site' | 'place'> {
  readonly variable: string | number;
  /** `null` withdraws the variable's reading. */
  readonly state: string | number | boolean | null;
}

/** Only the runner watches the clock. */
const librarySettings = diagnosisSettings.omit({ idle: true });

export type DiagnoseOptions = z.input<typeof librarySettings> & {
  /** For a filter's estimates: the zones, each with any `gateway` and `power`. */
  readonly zones?: readonly Zone[];
  /** For observations: causes and alarms, or any factor graph. */
  readonly model?: CauseModel | FactorGraph;
  /** Takes each record that cannot be used. Without it, the first becomes the stream's error. */
  readonly onReject?: (rejection: Rejection) => void;
  /** Told when the counters judged faulty change. To leave them out of a filter, set them as its steps' `distrusted`. */
  readonly onDistrust?: (distrust: Distrust) => void;
};

/**
 * Follows the probability of each cause at each site, and sends it when it moves, with the readings that weigh most.
 *
 * @example
 * estimates$
 *   .pipe(diagnose({ zones }))
 *   .subscribe(({ cause, probability, evidence }) => console.log(cause, probability, evidence));
 *
 * @throws InputError at once, if an option or the model is wrong.
 */
export function diagnose(options: DiagnoseOptions): OperatorFunction<Estimate | Observation, CauseChange> {
  const { zones, model, onReject, onDistrust, ...rest } = options;
  const settings = checkOptions(librarySettings, rest);
  const mistake = mistakeIn(options);
  if (mistake) throw new InputError(mistake.join(': '));
  if (model && typeof model !== 'object')
    throw new InputError('option model: must be the model itself, not the name of its file');
  const create = model
    ? modelMachines('factors' in model ? { graph: model } : compileCauseModel(model), settings)
    : zoneMachines(checkTables({ zones }).zones, settings);
  return stateful<Estimate | Observation, CauseChange>(() => {
    const sites = new Map<string, DiagnosisMachine>();
    return {
      *push(record) {
        const { site = DEFAULT_SITE } = record;
        const machine = sites.get(site) ?? create(site);
        sites.set(site, machine);
        for (const said of machine.push(record as Estimate | Row))
          if (said instanceof Aside) onDistrust?.(said.record as Distrust);
          else yield said;
      },
      flush: () => [],
    };
  }, onReject);
}
