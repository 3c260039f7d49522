import type { Context } from './components.js';
import { quote } from './errors.js';
import { ENVELOPE, type Row } from './streams.js';
import { suggest } from './suggest.js';

/** A field that this many records have all lacked is taken to be misspelt. */
const PATIENCE = 1000;

export interface FieldWatch {
  see(row: Row): void;
  end(): void;
}

/**
 * Warns once of fields that a component's options name and no record has. Only the records can show that, and a
 * misspelt field would otherwise pass for an empty one.
 *
 * @param written what the user called a field, if rows have it under another name
 */
export function createFieldWatch(
  fields: readonly string[],
  { name, log }: Context,
  written = (field: string): string => field,
): FieldWatch {
  const unseen = new Set(fields.filter((field) => !ENVELOPE.includes(field)));
  let records = 0;
  let known: string[] = [];
  const end = (): void => {
    if (records === 0) return;
    for (const field of [...unseen].map(written)) {
      // Rows are flat, so they cannot show what a nested name should have been.
      const hint = field.includes('.') ? '' : suggest(field, known.map(written));
      log.warn({ component: name }, `no record so far has the field ${quote(field)}${hint}`);
    }
    unseen.clear();
  };
  return {
    see(row) {
      if (unseen.size === 0) return;
      if (records === 0) known = Object.keys(row).filter((field) => !ENVELOPE.includes(field));
      for (const field of unseen) if (Object.hasOwn(row, field)) unseen.delete(field);
      if (++records === PATIENCE) end();
    },
    end,
  };
}
