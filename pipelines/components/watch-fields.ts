import type { Context } from '../../records/components.js';
import { createFieldWatch } from '../../records/field-watch.js';
import type { Machine } from '../../records/ports.js';
import type { Row } from '../../records/streams.js';

/** Has an operator's machines warn, once between them, of fields that its options name and no record has. */
export function watchFields(
  fields: readonly string[],
  context: Context,
): (machine: Machine<Row, Row>) => Machine<Row, Row> {
  const watch = createFieldWatch(fields, context);
  return (machine) => ({
    ...machine,
    push(row) {
      watch.see(row);
      return machine.push(row);
    },
    flush() {
      watch.end();
      return machine.flush();
    },
  });
}
