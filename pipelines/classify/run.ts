import { join } from 'node:path';
import { openCsvSink } from '../../connectors/files/csv-sink.js';
import { statIfThere } from '../../connectors/files/identity.js';
import { NO_CERTIFICATE } from '../../models/graphs/certificates/options.js';
import { requireDevice } from '../../operators/training/devices.js';
import type { Source } from '../../records/ports.js';
import type { Monitor } from '../monitor.js';
import { into, runPipeline, throughMachine } from '../graph.js';
import { refuseOverwrite } from '../overwrite.js';
import { type GraphFiles, type GraphReading, readGraph } from './read.js';
import { trainOnThread } from './train.js';
import { type Verdict, verdictsOf, withTestLabels } from './verdicts.js';
import type { Order, Trained } from './worker.js';

export interface ClassifyJob extends GraphFiles, Omit<Order, 'problem' | 'allLabels'> {
  readonly out: string;
}

interface Outcome extends Trained {
  readonly verdicts: readonly Verdict[];
  /** Most doubtful first. */
  readonly suspects: readonly Verdict[];
}

export interface ClassifyResult extends Outcome {
  readonly reading: GraphReading;
  readonly files: readonly string[];
}

interface Table {
  readonly columns: readonly string[];
  rows(outcome: Outcome): Iterable<Record<string, string | number | undefined>>;
}

const TABLES: Record<'predictions' | 'suspects' | 'certificates', Table> = {
  predictions: {
    columns: ['id', 'label', 'confidence', 'suspect'],
    *rows({ verdicts }) {
      for (const { id, label, confidence, suspect } of verdicts)
        yield { id, label, confidence, suspect: String(suspect) };
    },
  },
  suspects: {
    columns: ['id', 'given', 'doubt', 'label', 'confidence'],
    rows: ({ suspects }) =>
      suspects.map(({ id, given, doubt, label, confidence }) => ({ id, given, doubt, label, confidence })),
  },
  certificates: {
    columns: ['id', 'label', 'certified', 'kind', 'changes', 'confidence', 'graphVersion', 'modelVersion'],
    *rows({ verdicts, certificates }) {
      if (!certificates) return;
      const { kind, changes, confidence, graphVersion, modelVersion, survives } = certificates;
      for (const [node, { id, label }] of verdicts.entries()) {
        const certified = survives[node] === NO_CERTIFICATE ? undefined : survives[node];
        yield { id, label, certified, kind, changes, confidence, graphVersion, modelVersion };
      }
    },
  },
};

/** Files of nodes and edges in; a class for every node, the labels to check, and perhaps certificates out. */
export async function runClassify(job: ClassifyJob, monitor: Monitor = {}): Promise<ClassifyResult> {
  const { method, seed, set, certify, device = 'auto' } = job;
  requireDevice(device);
  const pathOf = (name: string): string => join(job.out, `${name}.csv`);
  const tables = Object.entries(TABLES).filter(([name]) => certify || name !== 'certificates');
  const files = tables.map(([name]) => pathOf(name));
  const reading = await readGraph(job, monitor);
  await refuseOverwrite(files, [job.nodes, job.edges]);

  let outcome!: Outcome;
  // The runner opens the sinks first, so a folder that cannot be written is refused before the training.
  const source: Source<Outcome> = {
    async *batches() {
      const [{ problem }, allLabels] = [reading.snapshot, withTestLabels(reading)];
      const trained = await trainOnThread(
        { problem, allLabels, method, seed, set, certify, device },
        monitor,
      );
      const verdicts = verdictsOf(reading, trained.assessment, trained.hindsight);
      const suspects = verdicts.filter(({ suspect }) => suspect).sort((a, b) => b.doubt - a.doubt);
      outcome = { ...trained, verdicts, suspects };
      yield { records: [outcome], position: undefined };
    },
  };
  const branches = tables.map(([name, { columns, rows }]) =>
    throughMachine(
      () => ({ push: rows, flush: () => [] }),
      into(() => openCsvSink(pathOf(name), columns)),
    ),
  );
  await runPipeline({ source, branches }, { signal: monitor.signal });
  if (!certify && (await statIfThere(pathOf('certificates'))))
    monitor.onWarning?.(
      `${pathOf('certificates')} is from an earlier run, and says nothing of these classes`,
    );
  return { ...outcome, reading, files };
}
