// A user's program. The tests copy it into a project that has installed the package, then compile and run it.
import { from, lastValueFrom, Observable, toArray } from 'rxjs';
import {
  collectiveFilter,
  type Count,
  type Estimate,
  type FittedModel,
  flowGraph,
  infer,
  nodeClassifier,
  pipeline,
  stepWindow,
} from 'tallyflow';

const counts: Count[] = [90, 70, 50, 30].flatMap((inHall, hour) => [
  { time: Date.UTC(2024, 4, 1, hour), zone: 'hall', count: inHall },
  { time: Date.UTC(2024, 4, 1, hour), zone: 'yard', count: 100 - inHall },
]);
const zones = [{ zone: 'hall' }, { zone: 'yard' }];
const estimate$: Observable<Estimate> = from(counts).pipe(
  stepWindow({ step: '1h' }),
  collectiveFilter({ zones, noise: 'exact', lag: 1 }),
);
const estimates = await lastValueFrom(estimate$.pipe(toArray()));

const { marginals } = await infer(
  { causes: { leak: 0.5 }, alarms: { wet: { falseAlarm: 0.25, causedBy: { leak: 1 } } } },
  { evidence: { wet: true } },
);

console.log(
  JSON.stringify({
    isOurObservable: estimate$ instanceof Observable,
    last: estimates.at(-1)?.occupancy.map(({ count }) => Math.round(count)),
    leak: marginals.leak?.on?.toFixed(3),
  }),
);

/** Each would pass if a declaration had decayed to `any`. */
export function mistakes(model: FittedModel): void {
  // @ts-expect-error there is no such noise
  collectiveFilter({ zones, noise: 'pink' });
  // @ts-expect-error the filter takes steps, not counts
  from(counts).pipe(collectiveFilter({ zones }));
  // @ts-expect-error the classifier takes the graph of the estimates, not the estimates
  estimate$.pipe(nodeClassifier());
  estimate$.pipe(flowGraph(), nodeClassifier());
  // @ts-expect-error what a model has learned is not promised
  void model.sites;
  // @ts-expect-error a path is text
  pipeline().source('counts', { type: 'file', path: 1 });
}
