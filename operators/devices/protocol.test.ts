import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pack, unpack } from './protocol.js';

test('plain data arrives as it was sent, each array in a buffer of its own', () => {
  const arrays = fc.oneof(fc.float32Array(), fc.float64Array(), fc.int32Array(), fc.uint8Array());
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.string(), arrays)), (entries) => {
      const sent = new Map(entries);
      const received = unpack(pack(sent, Infinity, 'it')) as typeof sent;
      expect(received).toEqual(sent);
      for (const array of received.values()) expect(array.buffer.byteLength).toBe(array.byteLength);
    }),
    { numRuns: 30 },
  );
});

test('a view counts for its own bytes, and more than the limit is refused', () => {
  const workspace = new Float64Array(10_000).fill(2);
  expect(unpack(pack(workspace.subarray(5, 7), 100, 'it'))).toEqual(Float64Array.of(2, 2));
  expect(() => pack(workspace, 100, 'a request')).toThrow(
    /^a request has 800\d\d bytes, and the limit is 100/,
  );
});
