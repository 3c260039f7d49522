import type { FieldOptions } from '../../connectors/fields.js';
import type { Context } from '../../records/components.js';
import { createFieldWatch } from '../../records/field-watch.js';
import type { Machine, Source } from '../../records/ports.js';
import { Rejection, type Row } from '../../records/streams.js';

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

/** Has a source warn of what its option `fields` names and no record has. */
export function watchSource(source: Source<Row>, { fields }: FieldOptions, context: Context): Source<Row> {
  if (!fields) return source;
  const watch = createFieldWatch(Object.keys(fields), context, (ours) =>
    Object.hasOwn(fields, ours) ? fields[ours] : ours,
  );
  return {
    ...source,
    async *batches(stop) {
      for await (const batch of source.batches(stop)) {
        for (const record of batch.records) if (!(record instanceof Rejection)) watch.see(record);
        yield batch;
      }
      watch.end();
    },
  };
}
