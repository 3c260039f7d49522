import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pack, unpack } from './packing.js';

const chunkOf = (records) => ({ reached: 3, emissions: [{ order: 1, stream: 's', records }] });

test('a packed chunk arrives as its clone would, whatever its rows', () => {
  const cell = fc.constantFrom(0, 1.5, NaN, 'a', '', undefined, null, { deep: [1] });
  const alike = fc.record({ same: fc.constant('x'), count: fc.double(), cell }, { noNullPrototype: true });
  const odd = fc.constantFrom([], [null], [{ same: 'x' }], [{ same: 'x', count: 1, cell: -0 }], [new Map()]);
  fc.assert(
    fc.property(fc.array(alike, { minLength: 30, maxLength: 40 }), odd, (rows, extra) => {
      const chunk = chunkOf([...rows, ...extra]);
      expect(unpack(structuredClone(pack(chunk)))).toStrictEqual(structuredClone(chunk));
    }),
    { seed: 1, numRuns: 60 },
  );
});

test('only the fields that vary are sent as columns', () => {
  const rows = Array.from({ length: 50 }, (_, i) => ({ time: 5, zone: `z${i % 2}`, count: i }));
  expect(pack(chunkOf(rows)).emissions[0].records).toMatchObject({
    columns: [{ name: 'zone', values: ['z0', 'z1'] }, { name: 'count' }],
  });
});
