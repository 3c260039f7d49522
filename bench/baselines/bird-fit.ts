import { from, lastValueFrom } from 'rxjs';
import type { BirdSimulation } from '../../models/simulators/birds.js';
import { type Fit, fitModel } from '../../operators/fit-model.js';
import type { Step } from '../../records/counts.js';

const NAMES = ['nearness', 'goalward', 'downwind', 'resting'];

/** The weights as a user would learn them: passes of `fitModel` over the counts, with a table of features. */
export async function fitAsUser(
  birds: BirdSimulation,
  population: number,
  passes: number,
): Promise<number[]> {
  const [zones, frames] = [birds.zones.map(({ zone }) => zone), [...birds.frames()]];
  const steps = frames.map(({ time, counts }): Step => {
    const named = new Map(zones.map((zone, i) => [zone, counts[i]]));
    return { site: 'birds', time, end: time + birds.step, offset: 0, counts: named };
  });
  const features = frames.flatMap(({ time }, t) =>
    zones.flatMap((origin, i) =>
      zones.map((to, j) => {
        const values = Object.fromEntries(birds.features(t, i, j).map((value, k) => [NAMES[k], value]));
        return { time, from: origin, to, values };
      }),
    ),
  );
  let fit: Fit | undefined;
  for (let pass = 0; pass < passes; pass++) {
    const operator = fitModel({ zones, features, population, movement: 'log-linear', model: fit?.model });
    fit = await lastValueFrom(from(steps).pipe(operator));
  }
  return NAMES.map((name) => fit?.sites.get('birds')?.weights[name] ?? NaN);
}
