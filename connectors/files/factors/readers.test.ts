import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../../records/errors.js';
import { scratchFiles } from '../../../test/scratch-files.js';
import { parseBif } from './bif.js';
import { parseCauseModel } from './causes.js';
import { readEvidence } from './evidence.js';
import { parseFg } from './fg.js';
import { MAX_GRAPH_BYTES, MAX_YAML_BYTES } from './limits.js';
import { readFactorGraph } from './model.js';
import { parseUai } from './uai.js';

const { file, folder } = scratchFiles();

// One network in three formats: a (2 states) and b (3) are the parents of c (2).
const ROWS = [0.1, 0.9, 0.2, 0.8, 0.3, 0.7, 0.4, 0.6, 0.5, 0.5, 1, 0];
const UAI = `BAYES\n3\n2 3 2\n3\n1 0\n1 1 # b\n3 0 1 2\n2 2.5e-1\t.75\n3 0.5 0.25 0.25\n12\n${ROWS.join(' ')}\n`;
const FG = `# c changes fastest\n3\n\n1\n4\n2\n2\n0 0.25\n1 0.75\n\n1\n10\n3\n3\n2 0.25\n0 0.5\n1 0.25\n
3\n70 10 4\n2 3 2\n11\n${ROWS.flatMap((p, i) => (p ? [`${i} ${p}`] : [])).join('\n')}\n`;
const HEAD = `network unknown { }
variable a { type discrete [ 2 ] { <5, >=7.5 }; }
variable b { type discrete [ 3 ] { Asy/Patch, 0-3_days, (0,5] }; }
variable c { type discrete [ 2 ] { no, yes }; }
probability ( a ) { table 0.25, 0.75; }
probability ( b ) { table 0.5, 0.25, 0.25; }
`;
const BIF = `${HEAD}probability ( c | a, b ) {
  (>=7.5, Asy/Patch) 0.4, 0.6;
  (<5, Asy/Patch) 0.1, 0.9;
  default 0.5, 0.5;
  (<5, 0-3_days) 0.2, 0.8;
  (<5, (0,5]) 0.3, 0.7;
  (>=7.5, (0,5]) 1, 0;
}`;
const JAVABAYES = `// Bayesian network
network "a net" { property author = "x; y" ; }
variable "a" { //2 values
  type discrete[2] { "very low" "high" }; property "position = (218, 195)" ; }
variable "b" { type discrete[3] { x y z }; /* three
  of them */ }
variable "c" { type discrete[2] { "no" "yes" }; }
probability ( "c" "a" "b" ) { table 0.1 0.2 0.3 0.4 0.5 1 0.9 0.8 0.7 0.6 0.5 0 ; }
probability ( "a" ) { table 0.25 0.75; }
probability ( "b" ) { table 0.5 0.25 0.25; }`;
const YAML = `causes:
  power cut: 2%
  gateway: { prior: 0.01, causedBy: { power cut: 0.9 } }
alarms:
  no ping:
    falseAlarm: 0.05
    causedBy:
      gateway: 0.99
`;
const SAMPLES = { uai: UAI, fg: FG, bif: BIF, yaml: YAML };
const PARSERS = { uai: parseUai, fg: parseFg, bif: parseBif, yaml: (t, s) => parseCauseModel(t, s).graph };

describe('models', () => {
  test.each(Object.entries({ UAI, FG, BIF, JAVABAYES }))('%s is known by its content', async (_, text) => {
    const windows = `\uFEFF${text.replaceAll('\n', '\r\n')}`;
    for (const content of [text, windows, gzipSync(text), Buffer.from(windows, 'utf16le')]) {
      const { factors } = await readFactorGraph(file(content));
      expect(factors.map(({ variables, values }) => [variables, [...values]])).toEqual([
        [[0], [0.25, 0.75]],
        [[1], [0.5, 0.25, 0.25]],
        [[0, 1, 2], ROWS],
      ]);
    }
  });

  test('names are kept, and only a true network is directed', () => {
    expect(parseFg(FG, 'm').variables.map(({ name }) => name)).toEqual(['4', '10', '70']);
    expect(parseBif(BIF, 'm').variables[1].states).toEqual(['Asy/Patch', '0-3_days', '(0,5]']);
    expect(parseBif(JAVABAYES, 'm').variables[0].states).toEqual(['very low', 'high']);
    expect(parseUai(UAI, 'm').directed).toBe(true);
    expect(parseUai(UAI.replace('.75', '0'), 'm').directed).toBeUndefined();
  });

  test('causes and alarms become noisy-ORs', async () => {
    expect((await readFactorGraph(file(YAML))).factors).toEqual([
      { kind: 'table', variables: [0], values: [0.98, 0.02] },
      { kind: 'noisyOr', variables: [0, 1], strengths: [0.9], leak: 0.01 },
      { kind: 'noisyOr', variables: [1, 2], strengths: [0.99], leak: 0.05 },
    ]);
  });

  test.each([
    ['uai', '.75', '-1', 'line 8: an entry of factor 0 is negative'],
    ['uai', '.75', 'NaN', 'line 8: an entry of factor 0 is not a number'],
    ['uai', '.75', '1e999', 'line 8: an entry of factor 0 is too large'],
    ['uai', ' 1 0\n', '', 'line 11: the file ends before an entry of factor 2'],
    ['uai', '\n3\n', '\n99999999999\n', 'line 2: the number of variables must be from 1 to 1000000'],
    ['uai', '2 3 2', '60000 60000 2', 'line 7: the model has more table entries than the limit'],
    ['uai', '3 0 1 2', '3 0 1 1', 'line 7: factor 2 has variable 1 twice'],
    ['uai', '12', '11', 'line 10: the table of factor 2 claims 11 entries, but its variables need 12'],
    ['uai', /$/, '7', 'line 12: "7" follows the last table'],
    ['fg', '2 3 2', '2 4 2', 'line 21: variable 10 has 4 states here, but 3'],
    ['fg', '1 0.75', '0 0.75', 'line 9: factor 0 has entry 0 twice'],
    ['fg', '1 0.75', '2 0.75', 'line 9: an index into factor 0 must be from 0 to 1'],
    ['bif', 'default 0.5, 0.5;', '', 'line 7: the chances of "c" given ">=7.5, 0-3_days" are missing'],
    ['bif', '0.2, 0.8', '0.2, 0.7', 'line 11: the chances of "c" given "<5, 0-3_days" sum to 0.9'],
    [
      'bif',
      '(<5, 0-3_days)',
      '(<5, Asy/Patch)',
      'line 11: the chances of "c" given "<5, Asy/Patch" are given twice',
    ],
    ['bif', '(<5, 0-3_days)', '(<5, 0-3_day)', 'line 11: "b" has no state "0-3_day"; did you mean 0-3_days?'],
    ['bif', '( a ) { table', '( a | c ) { default', 'line 5: the network has a cycle: "a → c → a"'],
    ['bif', /probability \( c[^]*/, '', 'line 4: "c" has no probability block'],
    ['bif', '[ 3 ]', '[ 5 ]', 'line 3: "b" claims 5 states, but lists 3'],
    [
      'yaml',
      'gateway: 0.99',
      'gatewy: 0.99',
      'line 8: alarms.no ping.causedBy: there is no cause "gatewy"; did you mean gateway?',
    ],
    [
      'yaml',
      'falseAlarm',
      'false_alarm',
      'line 6: alarms.no ping: unknown key "false_alarm"; did you mean falseAlarm?',
    ],
    ['yaml', '0.05', '5', 'line 6: alarms.no ping.falseAlarm: must be a chance from 0 to 1'],
    [
      'yaml',
      '2%',
      '{ prior: 0, causedBy: { gateway: 1 } }',
      'line 2: causes.power cut.causedBy: a cause cannot bring itself',
    ],
    ['yaml', 'gateway: {', 'power cut: {', 'line 3: "power cut" is already on line 2'],
    ['yaml', 'no ping', 'gateway', 'line 5: alarms.gateway: a cause has this name too'],
  ])('%s with %s as %s is refused', (format, from, to, message) => {
    expect(() => PARSERS[format](SAMPLES[format].replace(from, to), 'm')).toThrow(`m, ${message}`);
  });

  test('a file that is too large, cut short or of another kind is refused', async () => {
    const large = file('');
    truncateSync(large, MAX_GRAPH_BYTES + 1);
    await expect(readFactorGraph(large)).rejects.toThrow('larger than the limit of 256 MiB');
    const packed = join(folder(), 'm.yaml.gz');
    writeFileSync(packed, gzipSync(' '.repeat(MAX_YAML_BYTES + 1)));
    await expect(readFactorGraph(packed)).rejects.toThrow('once unpacked, is larger');
    await expect(readFactorGraph(file(gzipSync(UAI).subarray(0, 40)))).rejects.toThrow('cut short');
    await expect(readFactorGraph(file('a,b\n'))).rejects.toThrow('not a model in a known format');
  });

  test.each(Object.keys(SAMPLES))('damaged %s gives a sound graph, or a message with a place', (format) => {
    const marks = fc.constantFrom('', ...'0 9 -1 1e9 " ; , ( ) { } [ | / /* # * & : \n'.split(' '), ' ');
    const edits = fc.array(fc.tuple(fc.nat(SAMPLES[format].length), fc.nat(4), marks), { maxLength: 3 });
    const property = fc.property(edits, (changes) => {
      const text = changes.reduce(
        (t, [at, cut, mark]) => t.slice(0, at) + mark + t.slice(at + cut),
        SAMPLES[format],
      );
      let graph;
      try {
        graph = PARSERS[format](text, 'm');
      } catch (error) {
        if (error instanceof InputError) return error.place?.source === 'm';
        throw error;
      }
      return graph.factors.every(({ variables, values, strengths, leak }) => {
        const size = variables.reduce((n, v) => n * graph.variables[v].states.length, 1);
        const sound = [...(values ?? [...strengths, leak])].every((value) => value >= 0 && value < Infinity);
        return sound && (values?.length ?? size) === size;
      });
    });
    fc.assert(property, { numRuns: format === 'yaml' ? 150 : 600 });
  });
});

describe('evidence', () => {
  const read = async (format, text) =>
    (await readEvidence(file(text), PARSERS[format](SAMPLES[format], 'm')))
      .map((r) => [r.variable, r.state])
      .join(' ');

  test.each([
    ['uai', '', ''],
    ['uai', '0', ''],
    ['uai', '1\n0\n', ''],
    ['uai', '1 0 1', '0,1'],
    ['uai', '1\n1 1 2', '1,2'],
    ['uai', '2 1 2 0 1', '1,2 0,1'],
    ['uai', '1\r\n2 1 2 0 1\r\n', '1,2 0,1'],
    ['uai', 'variable,state\n1,2\n1,2', '1,2'],
    ['fg', '1 70 1', '2,1'],
    ['bif', '1 1 2', '1,2'],
    ['bif', 'variable,state\n', ''],
    ['bif', '\uFEFFState,Variable\r\n>=7.5,a\r\n"(0,5]",b\r\nTRUE,c', '0,1 1,2 2,1'],
    ['yaml', 'variable,state\nno\u00a0ping,on', '2,1'],
    ['yaml', 'alarm,state\nno ping,Yes\ngateway,0', '2,1 1,0'],
  ])('%s takes %j', async (format, text, expected) => {
    expect(await read(format, text)).toBe(expected);
  });

  test.each([
    ['uai', '2\n1 0 1\n1 0 0', 'line 1: the file holds 2 samples'],
    ['uai', '3 0 1\n1 0', 'line 2: the file ends before the variable of reading 3 of 3'],
    ['uai', '1\n3 0', 'line 2: the model has no variable "3"; they are numbered from 0 to 2'],
    ['uai', '1 0 2', 'line 1: the state of variable "0" must be from 0 to 1'],
    ['uai', '2\n0 1\n0 0', 'line 3: "0" is "0" here, but "1" on line 2'],
    [
      'yaml',
      'variable,state\nno pign,on',
      'line 2: the model has no variable "no pign"; did you mean no ping?',
    ],
    ['yaml', 'variable,state\nno ping,maybe', 'line 2: "no ping" has no state "maybe"; choose from off, on'],
    ['yaml', 'no ping,on', 'line 1: missing column "variable"'],
  ])('%s refuses %j', async (format, text, message) => {
    await expect(read(format, text)).rejects.toThrow(message);
  });
});
