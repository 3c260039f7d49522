import type { OperatorFunction } from 'rxjs';
import type { z } from 'zod';
import {
  type FlowGraphMachine,
  flowGraphMachine,
  flowGraphOptions,
  type FlowGraphRow,
} from '../models/graphs/flow-graph.js';
import type { Estimate } from '../records/estimates.js';
import type { GraphEvent } from '../records/graphs.js';
import { checkEstimate, checkOptions } from './checks.js';
import { stateful } from './stateful.js';

export type FlowGraphOptions = z.input<typeof flowGraphOptions>;

/**
 * Turns each site's final estimates into a graph: zones are its nodes, the shapes of their days its features, and
 * the strongest flows its edges. A zone is first sent once a day of it has been seen, and again when it has changed.
 *
 * @example
 * merge(estimates$.pipe(flowGraph({ halfLife: '14d' })), labels$)
 *   .pipe(nodeClassifier())
 *   .subscribe(({ id, label }) => console.log(id, label));
 *
 * @throws InputError at once, if an option is wrong.
 */
export function flowGraph(
  options: FlowGraphOptions = {},
): OperatorFunction<Estimate, GraphEvent & { readonly time: number; readonly site?: string }> {
  const settings = checkOptions(flowGraphOptions, options);
  return stateful<Estimate, FlowGraphRow>(() => {
    const sites = new Map<string, FlowGraphMachine>();
    return {
      push(estimate) {
        const { site } = checkEstimate(estimate);
        const machine = sites.get(site) ?? flowGraphMachine(settings, site);
        sites.set(site, machine);
        return machine.push(estimate);
      },
      flush: () => [],
    };
  });
}
