import { expect, test } from 'vitest';
import { CHOICES } from '../models/factors/infer.js';
import { createProgram, runCommand } from './program.js';

const silent = { write: () => undefined };
const commandNamed = (name) =>
  createProgram({ stdout: silent, stderr: silent }).commands.find((command) => command.name() === name);

const FLOWS = 'flows absent.csv --out absent';
const CLASSIFY = 'classify --nodes absent.csv --edges absent.csv --out absent';
const INFER = 'infer absent.uai --out absent';

test.each([
  ['flows absent.csv --out ""', '--out is empty'],
  ['flows "" --out absent', 'the argument <counts> is empty'],
  ['flows absent.csv --out --no-report', '--out needs a value, but is followed by --no-report'],
  ['fit absent.csv --out -', '--out cannot be standard output'],
  [`${FLOWS} --history a.csv --history b.csv`, '--history is given twice'],
  [`${CLASSIFY} --ignore-columns a --ignore-columns b`, '--ignore-columns is given twice'],
  [`${FLOWS} --moves-scale 2`, '--moves-scale needs --moves'],
  [`${FLOWS} --method sinkhorn --schedule naive`, '--schedule needs --method nlbp'],
  [`${FLOWS} --model absent.json --warm-up 48`, '--warm-up cannot go with --model'],
  [`${FLOWS} --matrix absent.csv --distance-scale 2`, '--distance-scale cannot go with --matrix'],
  [`${CLASSIFY} --method ppnp --certify --certify-drop 0.5`, '--certify-drop needs --certify smoothed'],
  [`${INFER} --state-column 2`, '--state-column needs --evidence'],
  ['demo --score --port 0', '--port cannot go with --score'],
])('%s is refused before any file is read', async (line, message) => {
  let stderr = '';
  const args = line.split(' ').map((word) => (word === '""' ? '' : word));
  const code = await runCommand(args, { stdout: silent, stderr: { write: (text) => (stderr += text) } });
  expect([code, stderr]).toEqual([2, expect.stringContaining(`error: ${message}`)]);
});

test.each([
  [';', ',', { delimiter: 'semicolon', decimal: 'comma' }],
  ['\\t', '.', { delimiter: 'tab', decimal: 'point' }],
  ['bar', 'point', { delimiter: 'bar', decimal: 'point' }],
])('--delimiter %s --decimal %s are taken', (delimiter, decimal, read) => {
  const flows = commandNamed('flows');
  flows.parseOptions(['--delimiter', delimiter, '--decimal', decimal]);
  expect(flows.opts()).toMatchObject(read);
});

test('infer offers every method', () => {
  const { argChoices } = commandNamed('infer').options.find(({ long }) => long === '--method');
  expect(argChoices).toEqual(CHOICES.map(({ name }) => name));
});

test('only the flags of its output are outside the groups of flows', () => {
  const loose = commandNamed('flows').options.filter(({ helpGroupHeading }) => !helpGroupHeading);
  expect(loose.map(({ long }) => long)).toEqual(['--out', '--no-report', '--outlines']);
});
