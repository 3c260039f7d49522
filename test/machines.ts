import fc from 'fast-check';
import { Rejection } from '../records/streams.js';

/** A maker of one site's machines, from a component and its options as a pipeline file has them. */
export async function prepared(component, options, site = 'default') {
  const context = { name: 'test', log: console, wanted: new Set(['']) };
  const create = await component.prepare(structuredClone(component.options.parse(options)), context);
  return (saved?) => create(site, saved);
}

export const restored = (create, machine) => create(structuredClone(machine.save()));

export const split = (results) => ({
  out: results.filter((result) => !(result instanceof Rejection)),
  refused: results.filter((result) => result instanceof Rejection),
});

/** Pushes and flushes, and starts again from saved state before each record whose index is in `cuts`. */
export function feed(create, records, cuts = []) {
  let machine = create();
  const results = records.flatMap((record, i) => {
    if (cuts.includes(i)) machine = restored(create, machine);
    return [...machine.push(record)];
  });
  return split([...results, ...machine.flush()]);
}

export const cuts = fc.array(fc.nat(40), { maxLength: 8 });
export const delays = fc.array(fc.nat(100), { minLength: 1, maxLength: 40, size: 'max' });

/** The order of arrival when each record is delayed by a percentage of the lateness. */
export const delayed = (records, percents, lateness) =>
  records
    .map((record, i) => ({ record, at: record.time + (percents[i % percents.length] * lateness) / 100 }))
    .sort((a, b) => a.at - b.at)
    .map(({ record }) => record);
