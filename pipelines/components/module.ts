import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import type { OperatorFunction } from 'rxjs';
import { z } from 'zod';
import { toRow } from '../../models/rows/check.js';
import { checking } from '../../models/steps/event-time.js';
import { defineOperator, pathOption } from '../../records/components.js';
import { InputError, quote } from '../../records/errors.js';
import type { Machine } from '../../records/ports.js';
import { Rejection, ROW_KINDS, type Row } from '../../records/streams.js';

export const moduleComponent = defineOperator({
  type: 'module',
  summary:
    'Runs your own RxJS operator, one for each site. It must be synchronous, with no timers or promises, and ' +
    'its own state is not checkpointed, so it starts afresh after a restart.',
  options: z.strictObject({
    path: pathOption('reads').describe("a JavaScript module, which runs with all the pipeline's rights"),
    export: z
      .string()
      .min(1)
      .default('default')
      .describe(
        'its export: a function `(options, site)` that returns an OperatorFunction from records to records. ' +
          'A result without a `time`, or of another site, becomes a dead letter',
      ),
    with: z.record(z.string(), z.unknown()).default({}).describe('the options that the function is given'),
  }),
  example: 'clean: { type: module, from: counts, path: clean.mjs, with: { ceiling: 500 } }',
  accepts: ROW_KINDS,
  gives: 'records',
  async prepare({ path, export: name, with: options }) {
    const place = { source: path };
    const { machineOf } = await import('../../operators/stateful.js');
    const exported = await import(pathToFileURL(path).href).catch((error: unknown) => {
      const cause = error instanceof Error ? error.message : String(error);
      const remedy = cause.startsWith('Cannot find package') ? "; npm install it in the module's folder" : '';
      throw new InputError(`cannot be loaded: ${cause}${remedy}`, place);
    });
    const create: unknown = exported[name];
    if (typeof create !== 'function') {
      const names = Object.keys(exported).map(quote).join(', ') || 'nothing';
      throw new InputError(`its export ${quote(name)} must be a function; it exports ${names}`, place);
    }
    return (site): Machine<Row, Row> => {
      const operator: unknown = create(structuredClone(options), site);
      if (typeof operator !== 'function') {
        throw new InputError(
          `its export ${quote(name)} must return an RxJS operator, such as map(...)`,
          place,
        );
      }
      const machine = machineOf(operator as OperatorFunction<Row, unknown>);
      const check = checking(
        (value: unknown) => toRow(value, site),
        (row) => [row],
        showable,
      );
      function* checked(values: Iterable<unknown>): Iterable<Row | Rejection> {
        for (const value of values) yield* value instanceof Rejection ? [value] : check(value);
      }
      // The operator gets a copy, as other operators and sinks may read the same record.
      return { push: (row) => checked(machine.push({ ...row })), flush: () => checked(machine.flush()) };
    };
  },
});

/** A dead letter crosses threads, which only plain data can. */
function showable(value: unknown): unknown {
  try {
    return structuredClone(value);
  } catch {
    return inspect(value);
  }
}
