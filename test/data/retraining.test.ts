import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { tf } from '../../compute/tensors.js';
import { createRandom } from '../../models/random.js';
import { eventsByNode, liveSite } from '../graph-streams.js';
import { plantedPartition } from '../small-graphs.js';

const range = (from: number, to: number): number[] => Array.from({ length: to - from }, (_, k) => from + k);
const UNSEEN = range(900, 1200);
const labels = (nodes: number[], classOf: (node: number) => number) =>
  nodes.map((node) => ({ id: String(node), label: `c${classOf(node)}` }));

/** 1,200 nodes, of which the first 450 have labels, a tenth of them wrong. */
async function settled(classes: number, seed: number) {
  const planted = plantedPartition({
    size: 1200,
    classes,
    features: 60,
    signal: 0.4,
    labelled: 0.375,
    noise: 0.1,
    seed,
  });
  const site = await liveSite({ method: 'diffusion', changes: 1e6, seed });
  site.push(eventsByNode(planted).flat());
  await site.train();
  const random = createRandom(seed, 3);
  return { site, truth: (node: number) => node % classes, any: () => Math.floor(random.uniform(0, classes)) };
}

const CASES = [2, 5].flatMap((classes) =>
  [
    { on: 'labelled', nodes: range(0, 300) },
    { on: 'other', nodes: range(450, 750) },
  ].map((where, k) => ({ classes, seed: k + 1, ...where })),
);

test.each(CASES)(
  'a change of concept is learned: $classes classes, on $on nodes, seed $seed',
  async ({ classes, seed, nodes }) => {
    const { site, truth } = await settled(classes, seed);
    const [before, changed] = [site.accuracy(UNSEEN, truth), (node: number) => (node + 1) % classes];
    for (let k = 0; k < nodes.length; k += 50) {
      site.push(labels(nodes.slice(k, k + 50), changed));
      await site.train();
    }
    await site.update();
    expect(site.versions[1].trigger).toBe('drift');
    expect(site.accuracy(UNSEEN, changed)).toBeGreaterThan(before - 0.03);
  },
);

test.each(CASES)(
  'random labels are not promoted: $classes classes, on $on nodes, seed $seed',
  async ({ classes, seed, nodes }) => {
    const { site, truth, any } = await settled(classes, seed);
    const before = site.accuracy(UNSEEN, truth);
    for (let k = 0; k < nodes.length; k += 100) {
      site.push(labels(nodes.slice(k, k + 100), any));
      await site.update();
    }
    expect(site.versions.map(({ promoted }) => promoted)).toEqual([true, false, false, false]);
    site.push(labels(range(750, 900), truth));
    expect((await site.update()).reason).toContain('that look random');
    expect(site.accuracy(UNSEEN, truth)).toBeGreaterThan(before - 0.02);
  },
);

test('a class that is new is learned, and the others are not forgotten', async () => {
  const planted = plantedPartition({ size: 1200, classes: 4, features: 60, labelled: 0 });
  const [site, truth] = [await liveSite({ method: 'diffusion', changes: 1e6 }), (node: number) => node % 4];
  site.push([...eventsByNode(planted).flat(), ...labels(range(0, 300).filter(truth), truth)]);
  await site.train();
  site.push(
    labels(
      range(0, 300).filter((node) => !truth(node)),
      truth,
    ),
  );
  expect(await site.update()).toMatchObject({ promoted: true });
  expect(site.accuracy(UNSEEN, truth)).toBeGreaterThan(0.93);
});

test('a dozen labels are enough, and all of them are used', async () => {
  const planted = plantedPartition({ size: 120, labelled: 0.1 });
  const site = await liveSite({ changes: 1e6 });
  site.push(eventsByNode(planted).flat());
  await site.train();
  site.push([{ id: '50', label: 'c2', trusted: true }]);
  expect(await site.train()).toMatchObject({ trigger: 'feedback', promoted: true });
  expect(site.accuracy(range(12, 120), (node) => node % 3)).toBeGreaterThan(0.85);
});

test('tensors and memory are flat over 100 retrainings under churn', async () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc') as () => void;
  const groups = eventsByNode(plantedPartition({ size: 200, features: 200 }));
  const site = await liveSite({ method: 'gcn', options: { width: 32, epochs: 20 }, changes: 1e6 });
  site.push(groups.flat());
  const marks: { tensors: number; bytes: number }[] = [];
  for (let round = 0; round <= 120; round++) {
    site.push([{ id: String(round), remove: true }, ...groups[round]]);
    await site.update();
    if (round !== 20 && round !== 120) continue;
    collect();
    await sleep(50);
    collect();
    const { heapUsed, external } = process.memoryUsage();
    marks.push({ tensors: tf.memory().numTensors, bytes: heapUsed + external });
  }
  expect(site.versions).toHaveLength(121);
  expect(marks[1].tensors).toBe(marks[0].tensors);
  expect(marks[1].bytes - marks[0].bytes).toBeLessThan(3e6);
});
