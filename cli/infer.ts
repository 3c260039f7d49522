import type { Command } from 'commander';
import type { InferOutcome } from '../pipelines/infer/run.js';
import { inferSettings } from '../pipelines/infer/settings.js';
import { evidenceColumns } from '../records/graph-columns.js';
import { readOptions } from '../records/read-options.js';
import { addSettingFlags, groupFlags, namesOf, readSettings, refuseTyped } from './flags.js';
import { percent, plural } from './numbers.js';
import { withProgress } from './progress.js';
import { printSections, type Section, type Terminal } from './terminal.js';

const CAUSES_SHOWN = 5;

/** Evidence has neither numbers nor dates. */
const evidenceOptions = readOptions.omit({ decimal: true, dateOrder: true });

export function addInferCommand(program: Command, terminal: Terminal): void {
  const command = program
    .command('infer')
    .description('give the probability of each cause, or of each state of a factor graph, given evidence')
    .argument('<model>', '.yaml of causes and alarms, .uai, .bif or .fg; it may be packed with gzip')
    .requiredOption('--out <dir>', 'folder for marginals.csv and inference.json')
    .option('--evidence <file>', 'what was observed: a table of variable,state, or UAI evidence');
  for (const part of [inferSettings, evidenceColumns, evidenceOptions]) addSettingFlags(command, part);
  groupFlags(command, {
    'Method:': namesOf(inferSettings),
    'How to read the evidence; --encoding is also for the model:': namesOf(evidenceColumns, evidenceOptions),
  });

  command.action(async (model: string, flags: { out: string; evidence?: string }) => {
    if (flags.evidence === undefined)
      refuseTyped(
        command,
        namesOf(evidenceColumns, evidenceOptions.omit({ encoding: true })),
        'needs --evidence',
      );
    const job = {
      model,
      out: flags.out,
      evidence: flags.evidence,
      read: { ...readSettings(evidenceOptions, flags), ...readSettings(evidenceColumns, flags) },
      settings: readSettings(inferSettings, flags),
    };
    // Loaded here, so that help and mistakes of usage are answered at once.
    const { runInfer } = await import('../pipelines/infer/run.js');
    const outcome = await withProgress(terminal, (monitor) => runInfer(job, monitor, terminal.killable));
    if (!outcome.answer.converged) {
      terminal.stderr.write(
        `warning: ${outcome.answer.method} did not converge, so the probabilities may be far off; ` +
          'try more --time or --max-iterations, --damping 0.5, or another --method\n',
      );
    }
    printSections(terminal.stdout, report(outcome));
  });
}

function report({
  graph,
  causes = [],
  readings,
  modelNotes,
  evidenceNotes,
  answer,
  files,
}: InferOutcome): Section[] {
  const { method, exact, converged, iterations, residual, logZ, marginals, notes = [] } = answer;
  const size = `${plural(graph.variables.length, 'variable')}, ${plural(graph.factors.length, 'factor')}`;
  const ending = `${converged ? 'converged' : 'did not converge'} in ${plural(iterations, 'iteration')}`;
  const quality = exact
    ? 'converged, with no approximation'
    : `approximate; ${ending} (residual ${residual.toPrecision(2)})`;
  const likeliest = [...causes].sort((a, b) => marginals[b][1] - marginals[a][1]).slice(0, CAUSES_SHOWN);
  return [
    ['Model', [`${size}, ${readings.length} observed`, ...modelNotes]],
    ['Evidence', evidenceNotes],
    ['Method', [`${method}: ${quality}`, ...notes]],
    ['ln Z', logZ === undefined ? [] : [`${Number(logZ.toFixed(6))}${exact ? '' : ' (an estimate)'}`]],
    ['Causes', likeliest.map((v) => `${percent(marginals[v][1]).padStart(6)}  ${graph.variables[v].name}`)],
    ['Wrote', files],
  ];
}
