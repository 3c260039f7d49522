import { EMPTY, from, lastValueFrom, throwError, toArray } from 'rxjs';
import { expect, it } from 'vitest';
import { HOUR } from '../records/duration.js';
import { InputError } from '../records/errors.js';
import { alerts } from './alerts.js';
import { collectiveFilter } from './collective-filter.js';

const rules = { busy: { when: 'occupancy', above: 100 }, quiet: { when: 'silence', for: '2h' } } as const;

it.each([0, 3])('alerts as each step arrives, once, for each site, at lag %i', (lag) => {
  const steps = [50, 150, 150, 50, 50, 50, 150, 150, 150, 150].flatMap((count, k) =>
    ['north', 'south'].map((site) => {
      const counts = new Map([['hall', site === 'north' ? count : 20]]);
      if (site === 'north' || k < 6) counts.set('cafe', 30 + k);
      return { site, time: k * HOUR, end: (k + 1) * HOUR, offset: 0, counts };
    }),
  );
  const events: string[] = [];
  let newest = 0;
  const arriving = function* () {
    for (const step of steps) {
      newest = step.time;
      yield step;
    }
  };
  from(arriving())
    .pipe(collectiveFilter({ noise: 'exact', lag, warmUp: 5, learn: false }), alerts({ rules }))
    .subscribe(({ time, id, status }) => events.push(`${time / HOUR} at ${newest / HOUR} ${id} ${status}`));
  expect(events).toEqual([
    '1 at 1 north/busy/hall firing',
    '3 at 3 north/busy/hall resolved',
    '6 at 6 north/busy/hall firing',
    '7 at 7 south/quiet/cafe firing',
  ]);
});

it('passes on an empty source and an error', async () => {
  expect(await lastValueFrom(EMPTY.pipe(alerts({ rules }), toArray()))).toEqual([]);
  await expect(lastValueFrom(throwError(() => new Error('lost')).pipe(alerts({ rules })))).rejects.toThrow(
    'lost',
  );
});

it.each([
  [{ when: 'occupancy' }, /rules.r.when: needs either above or below/],
  [{ when: 'occupancy', above: 10, clear: 11 }, /rules.r.clear: must be at most/],
  [{ when: 'occupancy', above: '80%', clear: 11 }, /must be a share/],
  [{ when: 'flow', from: 'a', to: 'b', below: 0 }, /more than 0/],
  [{ when: 'surprise', probability: 0.1, clear: 0.01 }, /must be at least/],
  [{ when: 'silence', for: 10 }, /duration/],
  [{ when: 'silence', scope: 'site', zones: ['a'] }, /cannot be given/],
])('refuses %j', (r, message) => {
  const build = () => alerts({ rules: { r } } as never);
  expect(build).toThrow(InputError);
  expect(build).toThrow(message);
});
