import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CHUNK_BYTES, StateRecords } from './state-records.js';

const restored = (messages) => {
  const reader = new StateRecords('t', 0);
  for (const message of messages) reader.take(message);
  return reader.decode();
};
const stateOf = (site, size) => ({
  component: 'crowd',
  site,
  fits: 'k',
  bytes: size < 0 ? undefined : new Uint8Array(size).fill(size % 251),
});

test('the last state of each site comes back, however it grew and shrank, compacted or not', () => {
  const size = fc.constantFrom(-1, 0, 7, CHUNK_BYTES, CHUNK_BYTES + 1, 2.5 * CHUNK_BYTES);
  const property = fc.property(
    fc.array(fc.tuple(fc.constantFrom('a', '"b",'), size), { maxLength: 6 }),
    (writes) => {
      const writer = new StateRecords('t', 0);
      const log = writes.flatMap(([site, size]) => writer.encode(stateOf(site, size)));
      const compacted = [...new Map(log.map((message) => [message.key, message])).values()].filter(
        ({ value }) => value,
      );
      const expected = [...new Map(writes)].filter(([, size]) => size >= 0).sort();
      for (const messages of [log, compacted])
        expect(
          restored(messages)
            .map(({ site, bytes }) => [site, bytes.length])
            .sort(),
        ).toEqual(expected);
      expect(compacted).toHaveLength(
        expected.reduce((sum, [, size]) => sum + Math.max(1, Math.ceil(size / CHUNK_BYTES)), 0),
      );
    },
  );
  fc.assert(property, { numRuns: 30 });
});

test('a missing chunk, a foreign message and a newer version are each refused', () => {
  const [first, second] = new StateRecords('t', 0).encode(stateOf('a', CHUNK_BYTES + 1));
  expect(() => restored([first])).toThrow(/partition 0: .*fails its checksum/);
  expect(() => restored([{ key: 'x', value: Buffer.from('y') }])).toThrow(/did not write/);
  expect(() => restored([{ ...first, headers: { ...first.headers, version: '2' } }, second])).toThrow(
    /version 2, from a newer/,
  );
});
