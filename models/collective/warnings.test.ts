import { expect, test } from 'vitest';
import { finalsOf } from '../../test/filtering.js';

const counts = [
  { a: 100, b: 50 },
  { a: 90, b: 60 },
  { a: 95 }, // A step that lacks a zone says nothing of the total.
];
const warningsWith = (options) => finalsOf(counts, options).flatMap(({ warnings }) => warnings);

test.each([
  [{ population: 10 }, 150],
  [{ population: 1000 }, 150],
  [{ population: 150, detectionRate: 0.1 }, 1500],
])('counts that contradict %o are warned of', (options, suggested) => {
  expect(warningsWith(options)).toEqual([expect.stringContaining(`about ${suggested} individuals`)]);
});

test.each([{}, { population: 170 }, { population: 1500, detectionRate: 0.1 }])(
  'counts that fit %o are not',
  (options) => expect(warningsWith(options)).toEqual([]),
);
