import { from, lastValueFrom, toArray } from 'rxjs';
import { expect, test } from 'vitest';
import { flowGraph } from './flow-graph.js';

test('each site has a graph of its own, and a wrong option is refused at once', async () => {
  const estimates = [0, 12, 24].flatMap((hour) =>
    ['north', 'south'].map((site) => {
      const occupancy = [{ zone: `${site} gate`, count: hour }];
      return { site, time: hour * 3_600_000, offset: 0, final: true, occupancy, flows: [] };
    }),
  );
  expect(await lastValueFrom(from(estimates).pipe(flowGraph(), toArray()))).toMatchObject([
    { site: 'north', id: 'north gate' },
    { site: 'south', id: 'south gate' },
  ]);
  expect(() => flowGraph({ halfLife: '5m' })).toThrow('halfLife: must be at least 1h');
});
