import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hashOf, viewOf } from './view.js';

test('any name survives a URL', () => {
  const name = fc.oneof(
    fc.string({ minLength: 1 }),
    fc.string({ minLength: 1, unit: 'grapheme' }),
    fc.constant('%3A'),
  );
  fc.assert(
    fc.property(name, name, (site, zone) => {
      const view = { site, zone, time: '2024-05-01T09:00:00+05:30' };
      expect(viewOf(new URL(`file:///report.html${hashOf(view)}`).hash)).toEqual(view);
    }),
  );
});

test('what cannot be read is left out', () => {
  expect(viewOf('#time=noon&colour=red&zone=&page=alerts&%')).toEqual({ page: 'alerts' });
});
