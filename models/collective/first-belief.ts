import type { BlockAlgebra } from './gaussian/blocks.js';
import { asCounts } from './gaussian/bridge.js';
import type { Belief } from './gaussian/smoother.js';
import type { GaussianState } from './gaussian/window.js';
import type { Setup } from './setup.js';
import type { Site } from './site.js';

/** Fills in the belief that a window starts from: the saved one, which may have fewer zones, or the warm-up's. */
export function setFirstBelief(
  { mean, covariance }: Belief,
  algebra: BlockAlgebra,
  site: Site,
  setup: Setup,
  saved?: GaussianState,
): void {
  const { initial, groupSize, variance } = setup;
  const { population } = site.settings;
  if (saved) {
    mean.set(saved.mean);
    if (saved.mean.length === mean.length) covariance.set(saved.covariance);
    else
      algebra.addDiagonal(
        covariance,
        1,
        algebra.workspace.vector(Array.from(mean, (_, i) => saved.variances[i] ?? 0)),
      );
    return;
  }
  mean.set(asCounts(initial, population));
  const spread =
    groupSize +
    site.counters.noiseLevel.perHead +
    (variance * mean.length) / (algebra.workspace.sum(mean) || 1);
  algebra.addDiagonal(covariance, spread, mean);
  if (population !== undefined) algebra.addOuter(covariance, -spread / population, mean);
}
