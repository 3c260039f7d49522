import { existsSync, readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { PipelineError } from '../pipelines/file/problems.js';
import { InputError } from '../records/errors.js';
import { addCheckCommand } from './check.js';
import { addClassifyCommand } from './classify.js';
import { addDemoCommand } from './demo.js';
import { addDoctorCommand } from './doctor.js';
import { addFitCommand } from './fit.js';
import { addFlowsCommand } from './flows.js';
import { addInferCommand } from './infer.js';
import { addInitCommand } from './init.js';
import { addRunCommand } from './run.js';
import { refuseSlips } from './slips.js';
import { printable, type Terminal } from './terminal.js';

export function createProgram(terminal: Terminal): Command {
  const { stdout, stderr } = terminal;
  const program = new Command('tallyflow')
    .description(
      'Turns noisy counts into occupancy and flows, classifies the nodes of graphs, and diagnoses causes.',
    )
    .version(version())
    .hook('preAction', async (_, command) => {
      const { checkOneStandardInput } = await import('../connectors/files/formats/pipes.js');
      const flags = Object.entries(command.opts()).filter(([name]) => name !== 'out');
      checkOneStandardInput([...command.args, ...flags.map(([, value]) => String(value))]);
    })
    .exitOverride()
    .showHelpAfterError('Add --help to see the usage.')
    .configureOutput({
      writeOut: (text) => stdout.write(text),
      writeErr: (text) => stderr.write(text),
      outputError: (text, write) => write(text.split('\n').map(printable).join('\n')),
    });
  addFlowsCommand(program, terminal);
  addFitCommand(program, terminal);
  addClassifyCommand(program, terminal);
  addInferCommand(program, terminal);
  addDemoCommand(program, terminal);
  addInitCommand(program, terminal);
  addCheckCommand(program, terminal);
  addRunCommand(program, terminal);
  addDoctorCommand(program, terminal);
  program.commands.forEach(refuseSlips);
  return program;
}

/** Runs one command line, and gives its exit code: 0 done, 1 failed while running, 2 bad input or usage. */
export async function runCommand(args: readonly string[], terminal: Terminal): Promise<number> {
  const { stderr } = terminal;
  try {
    await createProgram(terminal).parseAsync(args, { from: 'user' });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    for (const fault of error instanceof PipelineError ? error.problems : [error]) {
      stderr.write(`error: ${printable(fault instanceof Error ? fault.message : String(fault))}\n`);
    }
    if (error instanceof InputError) return 2;
    // A fault of the system or an interruption is all in its message. Anything else is ours to trace.
    if (error instanceof Error && !isOfTheSystem(error) && !terminal.signal?.aborted) {
      const frames = (error.stack ?? '').split('\n').filter((line) => line.startsWith('    at '));
      stderr.write(frames.map((line) => `${printable(line)}\n`).join(''));
    }
    return 1;
  }
}

function isOfTheSystem(error: Error): boolean {
  return 'syscall' in error || (error.cause instanceof Error && isOfTheSystem(error.cause));
}

/** This file is one folder below package.json in the source, and two in the build. */
function version(): string {
  const near = new URL('../package.json', import.meta.url);
  const path = existsSync(near) ? near : new URL('../../package.json', import.meta.url);
  return (JSON.parse(readFileSync(path, 'utf8')) as { version: string }).version;
}
