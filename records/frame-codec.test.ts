import fc from 'fast-check';
import { expect, test } from 'vitest';
import { frameAt } from '../test/small-frame.js';
import { decodeFrame, encodeFrame } from './frame-codec.js';

test('a frame comes back as it was, from bytes at any alignment', () => {
  const property = fc.property(
    fc.array(fc.string({ unit: 'binary' }), { maxLength: 5 }),
    fc.boolean(),
    fc.nat(8),
    (zones, known, shift) => {
      const truth = Float64Array.from(zones, (_, i) => 1e12 + i);
      const frame = { ...frameAt(5, { zones }), ...(known && { truth }) };
      const bytes = Uint8Array.from([...new Uint8Array(shift), ...encodeFrame(frame)]).subarray(shift);
      expect(decodeFrame(bytes)).toEqual(frame);
    },
  );
  fc.assert(property, { numRuns: 40 });
});

test('a frame that is cut short or of another format is refused', () => {
  const bytes = encodeFrame(frameAt(5));
  for (const length of [0, 7, 20, bytes.length - 1])
    expect(() => decodeFrame(bytes.subarray(0, length))).toThrow('cut short');
  expect(() => decodeFrame(bytes.with(0, 2))).toThrow('format 2');
});
