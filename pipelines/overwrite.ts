import { stat } from 'node:fs/promises';
import { InputError } from '../records/errors.js';

/** Files are compared by identity, so that a link or another spelling of a path is still the same file. */
export async function refuseOverwrite(outputs: readonly string[], inputs: readonly string[]): Promise<void> {
  for (const source of outputs) {
    const existing = await stat(source, { bigint: true }).catch(() => undefined);
    if (!existing) continue;
    for (const input of inputs) {
      // Standard input has no path.
      const read = await stat(input, { bigint: true }).catch(() => undefined);
      if (read?.dev === existing.dev && read.ino === existing.ino) {
        const reason = `this output would overwrite the input ${input}; choose another --out`;
        throw new InputError(reason, { source });
      }
    }
  }
}
