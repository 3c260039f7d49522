// Never run. `npm run typecheck` fails if the builder accepts any line marked as an error, or refuses another.
import type { Pipeline, Stream } from './builder.js';

export function wiring(p: Pipeline): [Stream<'flows'>, Stream<'records'>, Stream<'alerts'>] {
  const counts = p.source('counts', { type: 'file', path: 'counts.csv' });
  const steps = p.operator('steps', { type: 'stepWindow', from: counts, step: '1h' });
  const crowd = p.operator('crowd', { type: 'collectiveFilter', from: [steps], zones: 'zones.csv', lag: 6 });
  const flows = p.operator('flows', { type: 'suppress', from: crowd.flows, below: 5 });
  const mixed = p.operator('mixed', { type: 'merge', from: [crowd.occupancy, crowd.flows] });
  const alerts = p.operator('watch', { type: 'alerts', from: crowd, rules: { full: { when: 'capacity' } } });
  p.sink('all', { type: 'file', from: [crowd.occupancy, p.deadLetters], path: 'all.jsonl' });

  // @ts-expect-error records are not steps
  p.operator('a', { type: 'collectiveFilter', from: counts });
  // @ts-expect-error flows stay flows when they pass through suppress
  p.operator('b', { type: 'stepWindow', from: flows, step: '1h' });
  // @ts-expect-error estimates are not rows
  p.sink('c', { type: 'file', from: crowd, path: 'c.csv' });
  // @ts-expect-error only sinks read dead letters
  p.operator('d', { type: 'merge', from: p.deadLetters });
  // @ts-expect-error there is no such output
  p.sink('e', { type: 'file', from: steps.occupancy, path: 'e.csv' });
  // @ts-expect-error there is no such option
  p.operator('f', { type: 'collectiveFilter', from: steps, lags: 6 });
  // @ts-expect-error there is no such noise
  p.operator('g', { type: 'collectiveFilter', from: steps, noise: 'pink' });
  // @ts-expect-error a path is required
  p.source('h', { type: 'file' });
  return [flows, mixed, alerts];
}
