import { ENVELOPE } from '../../models/rows/fields.js';
import type { Context } from '../../records/components.js';
import { quote } from '../../records/errors.js';
import type { Machine } from '../../records/ports.js';
import type { Row } from '../../records/streams.js';
import { suggest } from '../../records/suggest.js';

/** A field that this many records have all lacked is taken to be misspelt. */
const PATIENCE = 1000;

/**
 * Has an operator's machines warn, once between them, of fields that its options name and no record has. Only the
 * records can show that, and a misspelt field would otherwise pass for an empty one.
 */
export function watchFields(
  fields: readonly string[],
  { name, log }: Context,
): (machine: Machine<Row, Row>) => Machine<Row, Row> {
  const unseen = new Set(fields.filter((field) => !ENVELOPE.includes(field)));
  let records = 0;
  let known: string[] = [];
  const warn = (): void => {
    for (const field of unseen)
      log.warn({ component: name }, `no record so far has the field ${quote(field)}${suggest(field, known)}`);
    unseen.clear();
  };
  return (machine) => ({
    ...machine,
    push(row) {
      if (unseen.size > 0) {
        if (records === 0) known = Object.keys(row).filter((field) => !ENVELOPE.includes(field));
        for (const field of unseen) if (Object.hasOwn(row, field)) unseen.delete(field);
        if (++records === PATIENCE) warn();
      }
      return machine.push(row);
    },
    flush() {
      if (records > 0) warn();
      return machine.flush();
    },
  });
}
