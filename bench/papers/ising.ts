import { sparseOf } from '../../compute/sparse.js';
import { graphOf } from '../../models/graphs/graph.js';
import { createRandom } from '../../models/random.js';
import type { Dataset } from '../../test/data/graphs.js';

const SIDE = 51;
/** Appendix A.3 of the GBPN paper: a node's potentials are exp(∓0.35·r₁·r₂), with coordinates in [−1, 1]. */
const FIELD = 0.35;
/** Its Figure 2: the coupling of the rarer pair of classes, where that of the likelier is 1. */
const COUPLING = 0.41;
/** The paper does not say how many. */
const SWEEPS = 1000;

/** A draw of Ising+ (neighbours agree) or Ising− (they differ) by Metropolis. Coordinates are the features. */
export function isingGrid(sign: 1 | -1, seed: number): Omit<Dataset, 'split'> {
  const random = createRandom(seed, 51);
  const size = SIDE * SIDE;
  const nodes = [...Array(size).keys()];
  const places = nodes.map((node) =>
    [Math.floor(node / SIDE), node % SIDE].map((k) => (2 * k) / (SIDE - 1) - 1),
  );
  const neighbours = nodes.map((node) =>
    [node - SIDE, node + SIDE, node % SIDE ? node - 1 : -1, (node + 1) % SIDE ? node + 1 : -1].filter(
      (other) => other >= 0 && other < size,
    ),
  );
  const agreement = -sign * Math.log(COUPLING);
  const truth = new Int32Array(size).map(() => Number(random.uniform() < 0.5));
  for (let step = 0; step < SWEEPS * size; step++) {
    const node = Math.floor(random.uniform(0, size));
    let gain = (truth[node] ? -2 : 2) * FIELD * places[node][0] * places[node][1];
    for (const other of neighbours[node]) gain += truth[other] === truth[node] ? -agreement : agreement;
    if (random.uniform() < Math.exp(gain)) truth[node] ^= 1;
  }
  const owners = neighbours.flatMap((others, node) => others.map(() => node));
  const [rows, columns] = [nodes.flatMap((node) => [node, node]), nodes.flatMap(() => [0, 1])];
  const features = sparseOf(size, 2, rows, columns, places.flat());
  return { graph: graphOf(sparseOf(size, size, owners, neighbours.flat()), features), classes: 2, truth };
}
