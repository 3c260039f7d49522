import { type Labels, UNLABELLED } from '../../models/graphs/graph.js';
import type { Assessment } from '../../models/graphs/classifier.js';
import type { Prediction } from '../../records/graphs.js';
import type { GraphReading } from './read.js';

export interface Verdict extends Prediction {
  readonly given?: string;
  readonly test: boolean;
  /** The chance that `given` is wrong. */
  readonly doubt: number;
}

/** The labels with those of the test split, if it has any. The model can have no view of a class it never saw. */
export function withTestLabels({ nodes, snapshot }: GraphReading): Labels | undefined {
  if (!nodes.some(({ test, label }) => test && label !== undefined)) return undefined;
  const numbers = new Map<string | undefined, number>(
    snapshot.classes.map((label, number) => [label, number]),
  );
  const given = Int32Array.from(nodes, ({ label }) => numbers.get(label) ?? UNLABELLED);
  const trusted = Uint8Array.from(nodes, (node, k) =>
    Number(node.trusted === true && given[k] !== UNLABELLED),
  );
  return { ...snapshot.problem.labels, given, trusted };
}

/** One for each node, in the file's order. Of `hindsight`, only the doubts about test labels are taken. */
export function verdictsOf(
  { nodes, snapshot }: GraphReading,
  assessment: Assessment,
  hindsight = assessment,
): Verdict[] {
  return nodes.map(({ id, label: given, test }, node) => {
    const { suspect, doubt } = test ? hindsight : assessment;
    const [label, confidence] = [snapshot.classes[assessment.label[node]], assessment.confidence[node]];
    return { id, label, confidence, suspect: suspect[node] === 1, given, test, doubt: doubt[node] };
  });
}
