import { InputError, quote } from './errors.js';

/** A cell kept as evidence. */
export interface Sighting {
  readonly text: string;
  readonly line: number;
}

export function describeSighting({ text, line }: Sighting): string {
  return `${quote(text)} on line ${line}`;
}

/** A refusal that names the cell's line, whether or not the file's name is known. */
export function refusal(reason: string, { line }: Sighting, source?: string): InputError {
  return source === undefined
    ? new InputError(`line ${line}: ${reason}`)
    : new InputError(reason, { source, line });
}
