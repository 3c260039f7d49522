import { createHash } from 'node:crypto';
import { parentPort, workerData } from 'node:worker_threads';
import { type Certificates, certify, type CertifyOptions } from '../../models/graphs/certify.js';
import { assess, type Assessment, type Classifier, fitClassifier } from '../../models/graphs/classifier.js';
import { deviceTrainer } from '../../models/graphs/device-trainer.js';
import type { Labels, Problem } from '../../models/graphs/graph.js';
import type { MethodName } from '../../models/graphs/names.js';
import { chooseDevice, type DeviceChoice } from '../../operators/devices/choose.js';
import { InputError } from '../../records/errors.js';
import { readOptions } from './options.js';

export interface Order {
  readonly problem: Problem;
  /** With those of the test split, which are only judged, once the classes are settled. */
  readonly allLabels?: Labels;
  readonly method: MethodName;
  readonly seed: number;
  /** The method's options, as `name=value`. */
  readonly set: readonly string[];
  readonly certify?: CertifyOptions;
  /** By default, `auto`. */
  readonly device?: DeviceChoice;
}

export interface Trained {
  readonly classifier: Classifier;
  /** The device that trained its model. */
  readonly trainedOn: string;
  readonly assessment: Assessment;
  /** The assessment with `allLabels`. */
  readonly hindsight?: Assessment;
  /** A run from files has no history to number, so its versions are digests. */
  readonly certificates?: Certificates & { readonly graphVersion: string; readonly modelVersion: string };
}

export type Report =
  | { readonly doing: string }
  | { readonly warning: string }
  | { readonly refusal: string }
  | { readonly trained: Trained };

function digest(value: unknown): string {
  const hash = createHash('sha256');
  const outline = JSON.stringify(value, (_, part: unknown) => {
    if (!ArrayBuffer.isView(part)) return part;
    hash.update(new Uint8Array(part.buffer, part.byteOffset, part.byteLength));
    return part.byteLength;
  });
  // The prefix keeps a spreadsheet from reading one such as 12e345 as a number.
  return `sha256:${hash.update(outline).digest('hex').slice(0, 12)}`;
}

const report = (message: Report): void => parentPort?.postMessage(message);

async function carryOut(order: Order): Promise<Trained> {
  const { problem, allLabels, method, seed, set, certify: wanted, device = 'auto' } = order;
  const trainer = deviceTrainer(
    (size) => chooseDevice(device, { service: 'train', size }),
    (warning) => report({ warning }),
  );
  const classifier = await fitClassifier(problem, {
    method,
    seed,
    trainer,
    options: readOptions(method, set),
  });
  const trainedOn = trainer.deviceOf(classifier.model);
  const assessment = assess(classifier, problem);
  const hindsight = allLabels && assess(classifier, { ...problem, labels: allLabels });
  if (!wanted) return { classifier, trainedOn, assessment, hindsight };
  report({ doing: 'certifying' });
  const certificates = await certify(classifier, problem, wanted);
  const versions = { graphVersion: digest(problem), modelVersion: digest(classifier.model) };
  return { classifier, trainedOn, assessment, hindsight, certificates: { ...certificates, ...versions } };
}

try {
  report({ trained: await carryOut(workerData as Order) });
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  report({ refusal: error.message });
}
