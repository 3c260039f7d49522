import { assess, fitClassifier } from '../../models/graphs/classifier.js';
import { LiveGraph } from '../../models/graphs/live-graph.js';
import { retrain } from '../../models/graphs/live/retrain.js';
import type { MethodName } from '../../models/graphs/names.js';
import { createRandom } from '../../models/random.js';
import { encodeState } from '../../connectors/store/codec.js';
import { noisyProblem, readDataset } from '../../test/data/graphs.js';
import { eventsByNode, liveSite } from '../../test/graph-streams.js';
import { mean } from '../learning/labelled.js';
import { atMost, duration, type Row, type Suite } from '../report.js';

const PARTS = 20;
const SEEDS = [1, 2];

async function cpu<Made>(work: () => Made | Promise<Made>): Promise<[seconds: number, made: Made]> {
  const start = process.cpuUsage();
  const made = await work();
  const { user, system } = process.cpuUsage(start);
  return [(user + system) / 1e6, made];
}

/** Cora's nodes in a random order, each with its edges, against one fit of the whole with the same labels. */
async function streamCora(
  method: MethodName,
  noise: number,
  seed: number,
): Promise<Record<'streamed' | 'scratch' | 'update' | 'cold' | 'promoted', number>> {
  const cora = readDataset('cora');
  const problem = noisyProblem(cora, ['train', 'val'], noise, seed);
  const random = createRandom(seed);
  const lots = Array.from(cora.truth, () => random.uniform());
  const groups = eventsByNode(
    problem,
    [...lots.keys()].sort((a, b) => lots[a] - lots[b]),
  );
  const tested = [...cora.truth.keys()].filter((node) => cora.split[node] === 'test');

  const site = await liveSite({ method, seed, changes: 1e9, drift: false });
  const costs: number[] = [];
  for (let part = 0; part < PARTS; part++) {
    site.push(groups.slice((part * groups.length) / PARTS, ((part + 1) * groups.length) / PARTS).flat());
    await site.update(async (job) => {
      const [seconds, outcome] = await cpu(() => retrain(job));
      costs.push(seconds);
      return outcome;
    });
  }
  const [cold, { label }] = await cpu(async () =>
    assess(await fitClassifier(problem, { method, seed }), problem),
  );
  return {
    streamed: site.accuracy(tested, (node) => cora.truth[node]),
    scratch: tested.filter((node) => label[node] === cora.truth[node]).length / tested.length,
    update: mean(costs.slice(1)),
    cold,
    promoted: site.versions.filter(({ promoted }) => promoted).length,
  };
}

async function checkpoint(): Promise<string> {
  const [graph, random] = [new LiveGraph(), createRandom(1)];
  const id = (): string => `n${Math.floor(random.uniform(0, 100_000))}`;
  const [build] = await cpu(() => {
    while (graph.edges.count < 1e6) graph.apply({ source: id(), target: id() });
  });
  const [save, { length }] = await cpu(() => encodeState(graph.save()));
  return `A million edges among 100,000 nodes are applied in ${duration(build)}, and saved in ${duration(save)} as ${(length / 1e6).toFixed(1)} MB.`;
}

export const retraining: Suite = async () => {
  const rows: Row[] = [];
  for (const noise of [0, 0.4]) {
    const runs: Awaited<ReturnType<typeof streamCora>>[] = [];
    for (const seed of SEEDS) {
      runs.push(await streamCora('auto', noise, seed));
      console.error(`noise ${noise}, seed ${seed}: ${JSON.stringify(runs.at(-1))}`);
    }
    const of = (figure: keyof (typeof runs)[number]): number => mean(runs.map((run) => run[figure]));
    const lost = 100 * (of('scratch') - of('streamed'));
    rows.push({
      'Wrong labels': `${100 * noise}%`,
      Streamed: of('streamed').toFixed(3),
      'From scratch': of('scratch').toFixed(3),
      'Points lost': {
        text: `${lost.toFixed(1)} (≤ 1.5: ${lost <= 1.5 ? 'met' : 'MISSED'})`,
        met: lost <= 1.5,
      },
      Promoted: `${of('promoted').toFixed(1)} of ${PARTS}`,
      'Mean update': duration(of('update')),
      'One fit': duration(of('cold')),
      Cost: atMost(0.2, of('update') / of('cold')),
    });
  }
  const about = `Cora in ${PARTS} parts with \`auto\`: test accuracy and CPU time, as means of ${SEEDS.length} orders.`;
  return { about: `${about} ${await checkpoint()}`, rows };
};
