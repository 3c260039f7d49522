import type { Command, Option } from 'commander';
import { InputError } from '../records/errors.js';

function slipIn({ long, flags }: Option, text: string, repeated: boolean): string | undefined {
  if (text === '') return 'is empty; give it a value, or leave it out';
  if (text.startsWith('--')) return `needs a value, but is followed by ${text}`;
  if (long === '--out') return text === '-' ? 'cannot be standard output; give a path' : undefined;
  if (repeated && flags.endsWith('<file>')) return 'is given twice, but takes one file';
  if (repeated && flags.endsWith('<columns>')) return 'is given twice; give it once, with commas between';
  return undefined;
}

/**
 * Refuses what the parser would take without a word: the empty text of an unset shell variable, the next flag in
 * place of a value, and a second file or list, which would replace the first.
 */
export function refuseSlips(command: Command): void {
  for (const option of command.options.filter(({ required }) => required)) {
    let times = 0;
    command.on(`option:${option.name()}`, (text: string) => {
      const slip = slipIn(option, text, ++times > 1);
      if (slip !== undefined) throw new InputError(`${option.long} ${slip}`);
    });
  }
  command.hook('preAction', () => {
    const empty = command.registeredArguments[command.args.indexOf('')];
    if (empty) throw new InputError(`the argument <${empty.name()}> is empty`);
  });
}
