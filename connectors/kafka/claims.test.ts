import { expect, test } from 'vitest';
import { claimMessage, readClaim } from './claims.js';

const names = { topic: 'counts', sitesTopic: 'town.sites' };
/** Users' topics hold claims like this one, so it must stay readable. */
const stored = { key: '["north",3,1700000000000]', value: 'counts', headers: { version: '1' } };
const fetched = (headers) => ({ key: Buffer.from(stored.key), value: Buffer.from(stored.value), headers });

test('a claim is written and read in format 1', () => {
  expect(claimMessage(names, 'north', 3, 1.7e12)).toEqual({ partition: 0, ...stored });
  expect(readClaim(names, fetched({ version: Buffer.from('1') }))).toEqual(['north', 3]);
});

test('a newer claim and a foreign message are refused', () => {
  expect(() => readClaim(names, fetched({ version: Buffer.from('2') }))).toThrow(/town.sites.*newer/);
  expect(() => readClaim(names, fetched({}))).toThrow('did not write');
});
