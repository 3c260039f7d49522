import { mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { from, lastValueFrom, toArray } from 'rxjs';
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { classesReport } from '../../cli/classes-report.js';
import { sparseOf } from '../../compute/sparse.js';
import { assess, fitClassifier } from '../../models/graphs/classifier.js';
import { deviceTrainer } from '../../models/graphs/device-trainer.js';
import { graphOf, type Problem } from '../../models/graphs/graph.js';
import type { Model, Options } from '../../models/graphs/method.js';
import { METHODS, methodNamed } from '../../models/graphs/methods/index.js';
import { cpuTrainer, DivergedError, type Trainer, type Training } from '../../models/graphs/trainer.js';
import type { OpenDevice } from '../../operators/devices/open.js';
import { nodeClassifier } from '../../operators/node-classifier.js';
import { trainers } from '../../operators/training/pool.js';
import { runClassify } from '../../pipelines/classify/run.js';
import { InputError } from '../../records/errors.js';
import type { ModelVersion } from '../../records/graphs.js';
import { plantedPartition } from '../small-graphs.js';
import { openCuda, openWebGpu, softwareEnv, standInProject } from './devices.js';

const problem = plantedPartition({ size: 30, labelled: 0.8, trusted: 0.5 });

/** Enough for each stage of each method to take a step and then show its effect. */
const BRIEFLY: Record<string, Options> = {
  'low-rank': { epochs: 3 },
  ppnp: { epochs: 2, alpha: 0.5, loss: 'cem', robustEpochs: 2 },
  gbpn: { epochs: 3, rounds: 2 },
  'gbpn-i': { epochs: 2, rounds: 2 },
  spn: { epochs: 2, leastEdges: 1, refinements: 2, rounds: 2 },
  'lnp-v1': { epochs: 2 },
  'lnp-v2': { epochs: 2 },
  brgcl: { epochs: 2, headWidth: 8, headEpochs: 2 },
  dog: {
    ...{ epochs: 2, synthetic: 1, clusters: 3, latentWidth: 8, coderWidth: 8, featureEpochs: 2 },
    ...{ edgeEpochs: 2, denoiserWidth: 8, denoiserEpochs: 2, diffusionSteps: 2 },
  },
};

/** A failure of the device fails the test, where it would otherwise be hidden by the CPU. */
const only = (link: OpenDevice): Trainer => deviceTrainer(() => link, expect.fail);

async function curveOf(trainer: Trainer, method: string, on: Problem, training: Training<Options>) {
  const losses: number[] = [];
  const model = await trainer.train(methodNamed(method), on, { ...training, onLoss: (x) => losses.push(x) });
  return { model, losses };
}

async function expectMatch(
  link: OpenDevice,
  method: string,
  training: Training<Options>,
  on: Problem = problem,
) {
  const [trainer, before] = [only(link), link.counts()];
  const wanted = await curveOf(cpuTrainer, method, on, training);
  const found = await curveOf(trainer, method, on, training);
  expect(trainer.deviceOf(found.model)).toBe(link.info.name);
  expect(found.losses.length).toBeGreaterThan(1);
  expect(found.losses).toHaveLength(wanted.losses.length);
  found.losses.forEach((loss, k) => expect(Math.abs(loss / wanted.losses[k] - 1)).toBeLessThan(1e-4));
  expect(link.counts().dispatches - before.dispatches).toBeGreaterThan(10 * found.losses.length);
  expect(link.counts().tensors).toBe(before.tensors);
  return { found, wanted };
}

const weightsOf = (model: Model): number[] =>
  Object.values(model.weights).flatMap(({ values }) => [...values]);

describe.each([
  ['webgpu', openWebGpu],
  ['cuda', openCuda],
])('training on %s', (name, open) => {
  let link: OpenDevice;
  beforeAll(() => void (link = open()));
  afterAll(() => link?.close());

  it("gives gcn the CPU's loss curve and weights, with dropout and from a warm start", async () => {
    const { found, wanted } = await expectMatch(link, 'gcn', {
      options: { width: 8, epochs: 30, rate: 0.03 },
      seed: 5,
    });
    expect(found.losses.at(-1)).toBeLessThan(0.9 * found.losses[0]);
    const expected = weightsOf(wanted.model);
    weightsOf(found.model).forEach((weight, k) => expect(weight).toBeCloseTo(expected[k], 3));
    await expectMatch(link, 'gcn', { from: found.model, validation: problem.truth });
  });

  it.each(METHODS.map((method) => method.name).filter((method) => !['gcn', 'diffusion'].includes(method)))(
    "gives %s the CPU's losses",
    async (method) => void (await expectMatch(link, method, { options: { width: 8, ...BRIEFLY[method] } })),
  );

  it('trains on a graph without edges', async () => {
    const graph = graphOf(sparseOf(30, 30, [], []), problem.graph.features);
    await expectMatch(link, 'gbpn', { options: { width: 8, epochs: 2 } }, { ...problem, graph });
  });

  it('reads nothing back in an epoch, and uploads no matrix again', async () => {
    // Plain operations draw their masks on the host.
    const dropout = name === 'webgpu' ? 0.5 : 0;
    const cost = async (on: Problem, epochs: number) => {
      const before = link.counts();
      await only(link).train(methodNamed('gcn'), on, { options: { width: 8, epochs, dropout } });
      const after = link.counts();
      return [after.readbacks - before.readbacks, after.bytesUploaded - before.bytesUploaded];
    };
    const denser = { ...problem, graph: plantedPartition({ size: 30, degree: 12, words: 10 }).graph };
    const [short, long] = [await cost(problem, 1), await cost(problem, 4)];
    const [denserShort, denserLong] = [await cost(denser, 1), await cost(denser, 4)];
    expect(long[0]).toBe(short[0]);
    expect(denserShort[1]).toBeGreaterThan(short[1]);
    expect(denserLong[1] - denserShort[1]).toBe(long[1] - short[1]);
  });

  it("passes on the problem's own faults, and keeps the device", async () => {
    const [trainer, { tensors }] = [only(link), link.counts()];
    const attempt = (method: string, options: Options) =>
      trainer.train(methodNamed(method), problem, { options });
    await expect(attempt('gbpn', { scaling: 'other' })).rejects.toThrow(InputError);
    await expect(attempt('gcn', { width: 8, epochs: 3, rate: 1e30 })).rejects.toThrow(DivergedError);
    expect(link.counts().tensors).toBe(tensors);
  });

  it('leaves diffusion to the CPU', async () => {
    const [trainer, before] = [only(link), link.counts()];
    expect(trainer.deviceOf(await trainer.train(methodNamed('diffusion'), problem))).toBe('cpu');
    expect(link.counts()).toEqual(before);
  });

  it('warns once if the device is killed, and ends with the classes of the CPU', async () => {
    const [warn, find] = [vi.fn(), vi.fn(() => link)];
    const trainer = deviceTrainer(find, warn);
    const fitting = { method: 'gcn', options: { width: 8, epochs: 10 } } as const;
    process.kill(link.pid, 'SIGKILL');
    const classifier = await fitClassifier(problem, { ...fitting, trainer });
    expect(warn.mock.calls).toEqual([[expect.stringMatching(`${name} was lost.*on the CPU`)]]);
    expect(find).toHaveBeenCalledTimes(1);
    expect(trainer.deviceOf(classifier.model)).toBe('cpu');
    expect(assess(classifier, problem)).toEqual(assess(await fitClassifier(problem, fitting), problem));
  });
});

describe('asking for a device', () => {
  const shops = join(import.meta.dirname, '../../pipelines/examples/shops');
  const home = process.cwd();
  const folders: string[] = [];
  afterEach(() => {
    trainers.close();
    vi.unstubAllEnvs();
    process.chdir(home);
    for (const folder of folders.splice(0)) rmSync(folder, { recursive: true });
  });
  const jobOn = (device: 'cuda' | 'webgpu') => {
    folders.push(mkdtempSync(join(tmpdir(), 'tallyflow-classes-')));
    const files = { nodes: join(shops, 'nodes.csv'), edges: join(shops, 'edges.csv'), out: folders.at(-1)! };
    return { ...files, method: 'gcn', seed: 1, set: ['width=8', 'epochs=2'], device } as const;
  };

  it('classify trains there, and says so', async () => {
    for (const [key, value] of Object.entries(softwareEnv())) vi.stubEnv(key, value);
    const job = jobOn('webgpu');
    const result = await runClassify(job, { onWarning: expect.fail });
    expect(classesReport(job, result).flat(2)).toContain('trained on webgpu');
    expect(readFileSync(result.files[0], 'utf8').trim().split('\n')).toHaveLength(61);
  });

  it('a missing one is refused before anything is read', async () => {
    const refusal = { name: 'InputError', message: expect.stringContaining('npm install') };
    await expect(runClassify({ ...jobOn('cuda'), nodes: 'absent.csv' })).rejects.toMatchObject(refusal);
    const stream = from([{ id: 'a' }]).pipe(nodeClassifier({ device: 'cuda' }));
    await expect(lastValueFrom(stream)).rejects.toMatchObject(refusal);
  });

  it('nodeClassifier names the device of each version, and stays on the CPU after a crash in a training', async () => {
    // A candidate takes five trainings, and each reads back its loss and two weights. It dies in the second candidate.
    folders.push(
      standInProject(`const read = backend.read.bind(backend);
      let reads = 0;
      backend.read = (id) => (++reads > 18 ? process.exit(1) : read(id));`),
    );
    // Threads that run from source seek their loader in the working directory.
    symlinkSync(join(home, 'node_modules/tsx'), join(folders[0], 'node_modules/tsx'));
    process.chdir(folders[0]);
    vi.stubEnv('TALLYFLOW_CUDA_ON_CPU', '1');
    const events = Array.from({ length: 60 }, (_, k) => {
      return { id: `n${k}`, features: [k % 2, 1 - (k % 2)], label: `c${k % 2}` };
    });
    const [versions, onWarning] = [[] as ModelVersion[], vi.fn()];
    const classifier = nodeClassifier({
      ...{ method: 'gcn', options: { width: 4, epochs: 2 }, device: 'cuda', changes: 20, repeatable: true },
      onVersion: (version) => versions.push(version),
      onWarning,
    });
    await lastValueFrom(from(events).pipe(classifier, toArray()));
    expect(versions.map(({ device }) => device)).toEqual(['cuda', 'cpu', 'cpu']);
    expect(onWarning).toHaveBeenCalledExactlyOnceWith(
      expect.stringMatching('cuda was lost'),
      expect.anything(),
    );
  });
});
