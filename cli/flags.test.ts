import { Command } from 'commander';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { addSettingFlags, readSettings } from './flags.js';

const schema = z.object({
  learn: z.boolean().default(true).describe('learn the movement'),
  strictMode: z.boolean().default(false),
  method: z.enum(['auto', 'nlbp']).default('auto'),
  maxSweeps: z.int().min(1).default(50).describe('most sweeps in a step'),
  share: z.number().gt(0).lt(1).optional(),
});

function command() {
  const made = new Command().exitOverride();
  addSettingFlags(made, schema);
  return made;
}
const read = (...args) => readSettings(schema, command().parse(args, { from: 'user' }).opts());

test('a switch that is on by default is described by what its flag does', () => {
  expect(command().helpInformation()).toMatch(/--no-learn +do not learn the movement/);
});

test('a schema gives the flags, their defaults and their help', () => {
  expect(read()).toEqual({ learn: true, strictMode: false, method: 'auto', maxSweeps: 50 });
  expect(
    read('--no-learn', '--strict-mode', '--method', 'nlbp', '--max-sweeps', '1e3', '--share', '.5'),
  ).toEqual({ learn: false, strictMode: true, method: 'nlbp', maxSweeps: 1000, share: 0.5 });
  expect(command().helpInformation()).toMatch(/--max-sweeps <n> +most sweeps in a step \(default: 50\)/);
});

test.each([
  ['--max-sweeps', '1.5', 'must be a whole number'],
  ['--max-sweeps', '0', 'must be at least 1'],
  ['--share', '1', 'must be less than 1'],
  ['--share', '', 'must be a number'],
  ['--share', '0x1', 'must be a number'],
])('%s "%s" is refused', (flag, value, cause) => {
  expect(() => read(flag, value)).toThrow(`${flag} ${cause}, not "${value}"`);
});
