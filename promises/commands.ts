// The manual's page of commands, which is also the report of their flags.
import type { Argument, Command, Option } from 'commander';
import { createProgram } from '../cli/program.js';
import { code, sentence, table } from '../ops/markdown.js';

function row(name: string, part: Argument | Option, required: boolean): string[] {
  const fallback: unknown = part.defaultValueDescription ?? part.defaultValue;
  return [
    code(name),
    part.argChoices?.map(code).join(', ') ?? '',
    fallback === undefined ? (required ? 'required' : '') : code(fallback),
    sentence(part.description).replaceAll('<', '\\<'),
  ];
}

function describe(command: Command): string[] {
  const flagsOf = (heading?: string): string[][] =>
    command.options
      .filter((one) => one.helpGroupHeading === heading)
      .map((one) => row(one.flags, one, one.mandatory));
  const rows = [
    ...command.registeredArguments.map((one) => row(one.name(), one, one.required)),
    ...flagsOf(),
  ];
  const headings = new Set(command.options.flatMap((one) => one.helpGroupHeading ?? []));
  const columns = ['Choices', 'Default', 'Meaning'];
  return [
    `## ${command.name()}`,
    sentence(command.description()),
    `\`\`\`text\ntallyflow ${command.name()} ${command.usage()}\n\`\`\``,
    ...(rows.length > 0 ? [table(['Argument or flag', ...columns], rows)] : []),
    ...[...headings].flatMap((heading) => [heading, table(['Flag', ...columns], flagsOf(heading))]),
  ];
}

export function commandsPage(): string {
  const { commands, options } = createProgram({ stdout: process.stdout, stderr: process.stderr });
  return [
    '# Commands',
    'Every command and flag. `npm run reference` writes this page from the code. Exit codes: 0 done, 1 failed ' +
      'while running, 2 bad input or usage. Progress and warnings go to standard error.',
    commands.map((one) => `[${one.name()}](#${one.name()})`).join(', '),
    `Each takes \`--help\`, and \`tallyflow\` itself takes ${options.map(({ flags }) => code(flags)).join(' and ')}.`,
    'A duration has a unit, as in `30s`, `5m` or `7d`. `--delimiter` and `--decimal` also take the mark itself, ' +
      "as in `--delimiter ';' --decimal ,`. An empty value, and a file or a list of columns that is given twice, " +
      'are refused. So is a flag without one that it needs, such as `--moves-scale` without `--moves`.',
    ...commands.flatMap(describe),
  ].join('\n\n');
}
