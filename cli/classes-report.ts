import type { ClassifyJob, ClassifyResult } from '../pipelines/classify/run.js';
import { quote } from '../records/errors.js';
import { describeMethod } from './classes-method.js';
import { shortened } from './names.js';
import { amount, percent, plural } from './numbers.js';
import type { Section } from './terminal.js';

const MAX_LISTED = 8;
const MAX_SUSPECTS_SHOWN = 3;
/** With fewer labels a class than this, more of them help more than another method does. */
const FEW_LABELS = 10;

const count = <T>(items: Iterable<T>, wanted: (item: T) => unknown): number =>
  [...items].filter(wanted).length;
const some = (items: readonly string[]): string =>
  items.slice(0, MAX_LISTED).join(', ') +
  (items.length > MAX_LISTED ? ` and ${amount(items.length - MAX_LISTED)} more` : '');
const present = (...lines: (string | false)[]): string[] => lines.filter((line) => line !== false);

function describeReading(job: ClassifyJob, { reading }: ClassifyResult): string[] {
  const { nodes, edges, features, snapshot, notes } = reading;
  const { graph } = snapshot.problem;
  const taught = nodes.filter(({ label, test }) => label !== undefined && !test);
  const [tests, trusted] = [
    count(nodes, ({ label, test }) => label && test),
    count(taught, (n) => n.trusted),
  ];
  const origins = present(
    features.listed && 'the column "features"',
    features.columns.length > 0 && `the numeric columns ${some(features.columns.map(shortened))}`,
  );
  const isolated = count(graph.degrees, (degree) => degree === 0);
  return present(
    `${job.nodes}: ${plural(nodes.length, 'node')}, ${plural(taught.length, 'label')} of ${snapshot.classes.length} classes to learn from` +
      (trusted > 0 ? `, ${amount(trusted)} of them trusted` : ''),
    tests > 0 && `${plural(tests, 'label')} of the test split kept out of the training`,
    graph.bare ? 'no features, so only the edges tell nodes apart' : `features from ${origins.join(' and ')}`,
    ...notes.nodes,
    `${job.edges}: ${plural(edges.count, edges.weighted ? 'weighted edge' : 'edge')}, without direction` +
      (isolated > 0 ? `; ${plural(isolated, 'node')} without any` : ''),
    edges.repeats > 0 &&
      `${plural(edges.repeats, 'repeated edge')} counted once${edges.weighted ? ', at the largest weight' : ''}`,
    edges.loops > 0 && `${plural(edges.loops, 'edge')} from a node to itself left out`,
    ...notes.edges,
  );
}

function describeDevice({ device = 'auto' }: ClassifyJob, { classifier, trainedOn }: ClassifyResult): string {
  if (trainedOn !== 'cpu') return `trained on ${trainedOn}`;
  if (device === 'auto' || device === 'cpu') return 'trained on the CPU';
  return classifier.model.method === 'diffusion'
    ? `trained on the CPU, as diffusion does not use ${device}`
    : `trained on the CPU, as ${device} failed`;
}

function describeClasses({ verdicts }: ClassifyResult): string[] {
  const sizes = new Map<string, number>();
  for (const { label } of verdicts) sizes.set(label, (sizes.get(label) ?? 0) + 1);
  const largest = [...sizes].sort((a, b) => b[1] - a[1]);
  const tests = verdicts.filter(({ test, given }) => test && given !== undefined);
  const mean = verdicts.reduce((sum, { confidence }) => sum + confidence, 0) / verdicts.length;
  const right = count(tests, ({ label, given }) => label === given);
  return present(
    some(largest.map(([label, nodes]) => `${quote(shortened(label))} ${amount(nodes)}`)),
    `mean confidence ${percent(mean)}`,
    tests.length > 0 &&
      `accuracy ${percent(right / tests.length)} on the ${plural(tests.length, 'label')} of the test split, as given`,
  );
}

function describeLabels({ classifier, suspects }: ClassifyResult): string[] {
  return [
    `an estimated ${percent(classifier.noise, 0)} of the untrusted labels are wrong; ${plural(suspects.length, 'suspect')}`,
    ...suspects
      .slice(0, MAX_SUSPECTS_SHOWN)
      .map(
        ({ id, given = '', label, doubt }) =>
          `${quote(id)}: ${quote(given)} is wrong with a chance of ${percent(doubt, 0)}` +
          (label === given ? '' : `; it looks like ${quote(label)}`),
      ),
  ];
}

function describeCertificates({ certificates }: ClassifyResult): string[] {
  if (!certificates) return [];
  const { statement, survives, graphVersion, modelVersion } = certificates;
  const shares = [1, 2, 4, 8].map(
    (least) => `${least}: ${percent(count(survives, (changes) => changes >= least) / survives.length, 0)}`,
  );
  return [
    statement,
    `nodes that survive so many changes: ${shares.join(', ')}`,
    `for the graph ${graphVersion} and the model ${modelVersion}`,
  ];
}

function nextSteps({ reading, suspects, files }: ClassifyResult): string[] {
  const { classes, problem } = reading.snapshot;
  const sizes = new Int32Array(classes.length);
  for (const label of problem.labels.given) if (label >= 0) sizes[label]++;
  const scarce = classes
    .filter((_, label) => sizes[label] < FEW_LABELS)
    .map((label) => quote(shortened(label)));
  return present(
    suspects.length > 0 &&
      `check the labels in ${files[1]} from the top; mend them, set "trusted" to true, and run again`,
    scarce.length > 0 && `label more nodes of ${some(scarce)}: fewer than ${FEW_LABELS} is little to go by`,
    'to keep the classes current as the graph changes, use nodeClassifier in a pipeline',
  );
}

export function classesReport(job: ClassifyJob, result: ClassifyResult): Section[] {
  return [
    ['Read', describeReading(job, result)],
    ['Method', [...describeMethod(result.classifier, job.set), describeDevice(job, result)]],
    ['Classes', describeClasses(result)],
    ['Labels', describeLabels(result)],
    ['Certified', describeCertificates(result)],
    ['Wrote', result.files],
    ['Next', nextSteps(result)],
  ];
}
