import { existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { beforeAll, describe, expect, test } from 'vitest';
import { runCommand } from '../cli/program.js';
import { simulateCity } from '../models/simulators/city.js';
import { formatTime } from '../records/time-text.js';
import { scratchFiles } from './scratch-files.js';

const { file, folder } = scratchFiles();

async function tallyflow(...args) {
  const printed = { stdout: '', stderr: '' };
  const output = (name) => ({ write: (text) => (printed[name] += text) });
  const code = await runCommand(args, { stdout: output('stdout'), stderr: output('stderr') });
  return { code, ...printed };
}

const WEEK = 168;
const city = simulateCity({ seed: 5, zones: 12, population: 1000, steps: 3 * WEEK });
const names = city.zones.map(({ zone }) => zone);
const frames = [...city.frames()];
const zones = file(
  `zone,lat,lon\n${city.zones.map(({ zone, lat, lon }) => `${zone},${lat},${lon}`).join('\n')}`,
);
const countsOf = (some, header = names) =>
  file(`time,${header}\n${some.map((frame) => `${formatTime(frame)},${frame.counts}`).join('\n')}`);
const nextWeek = frames.slice(2 * WEEK);
const day = countsOf(nextWeek.slice(0, 24));

const model = join(folder(), 'city.json');
let fitted;
beforeAll(async () => {
  const past = countsOf(frames.slice(0, 2 * WEEK));
  fitted = await tallyflow(
    'fit',
    past,
    '--zones',
    zones,
    '--passes',
    '2',
    '--timezone',
    'Europe/Paris',
    '--out',
    model,
  );
}, 300_000);

test('fit gives a line a pass, and says what it kept', () => {
  expect(fitted.code, fitted.stderr).toBe(0);
  const likelihoods = [...fitted.stderr.matchAll(/^pass \d: log-likelihood (-[\d.]+)/gm)].map(([, x]) =>
    Number(x),
  );
  expect(likelihoods).toHaveLength(2);
  expect(fitted.stdout).toContain(`kept pass ${likelihoods.indexOf(Math.max(...likelihoods)) + 1}`);
  expect(fitted.stdout).toMatch(/4,032 readings, none missing, 12 zones.*Learned +[\d.]+% change zone/s);
});

test("a model beats a cold start on the city's next week", async () => {
  const truth = new Map(nextWeek.map((frame) => [formatTime(frame), frame.truth]));
  async function errors(...flags) {
    const out = folder();
    const { code, stderr } = await tallyflow('flows', countsOf(nextWeek), '--out', out, ...flags);
    expect(code, stderr).toBe(0);
    return ['occupancy.csv', 'forecast.csv'].map((name) => {
      const rows = parse(readFileSync(join(out, name)), { columns: true }).filter(
        ({ time, horizon = '1' }) => horizon === '1' && truth.has(time),
      );
      const sum = rows.reduce(
        (sum, { time, zone, count }) => sum + Math.abs(count - truth.get(time)[names.indexOf(zone)]),
        0,
      );
      return sum / rows.length;
    });
  }
  const [cold, warm] = [await errors('--zones', zones), await errors('--model', model)];
  expect(warm[0]).toBeLessThan(cold[0]);
  expect(warm[1]).toBeLessThan(cold[1]);
});

test("the step, the time zone and the unit of distance are the model's", async () => {
  const out = folder();
  const counts = file(
    `time,${names}\n${['10:00', '10:30', '11:00', '11:30'].map((clock) => `2025-07-01 ${clock},${frames[0].counts}`).join('\n')}`,
  );
  const { stdout } = await tallyflow('flows', counts, '--model', model, '--out', out);
  expect(stdout).toMatch(/2 steps of 1h \(the model's\)\s+2025-07-01T10:00:00\+02:00/);
  expect(stdout).toMatch(/scale [\d.,]+ km/);
});

test('fit can go on from a model', async () => {
  const out = join(folder(), 'more.json');
  const { code, stderr } = await tallyflow('fit', day, '--model', model, '--passes', '1', '--out', out);
  expect(code, stderr).toBe(0);
  expect(readFileSync(out, 'utf8')).not.toBe(readFileSync(model, 'utf8'));
});

describe('a model is refused with the cause, and nothing is written', () => {
  async function expectRefusal(message, counts, path, ...flags) {
    const out = folder();
    const { code, stdout, stderr } = await tallyflow(
      'flows',
      counts,
      '--model',
      path,
      '--out',
      out,
      ...flags,
    );
    expect(stderr).toMatch(message);
    expect([code, stdout, readdirSync(out)]).toEqual([2, '', []]);
  }

  test.each([
    [
      'one digit changed',
      (text) => text.replace(/(?<=\d\.)\d(?=\d{3})/, (digit) => (Number(digit) + 1) % 10),
      /damaged/,
    ],
    ['truncated', (text) => text.slice(0, text.length / 2), /damaged|cut short/],
    ['empty', () => '', /not a .*model/],
    ['a newer version', (text) => JSON.stringify({ ...JSON.parse(text), version: 999 }), /newer/],
    ['other JSON', () => '{"name":"tallyflow"}', /not a .*model/],
    ['null', () => 'null', /not a .*model/],
  ])('%s', async (_, spoil, cause) => {
    const path = file(spoil(readFileSync(model, 'utf8')));
    await expectRefusal(new RegExp(`\\.csv: .*(${cause.source})`), day, path);
  });

  test('made for other zones', () =>
    expectRefusal(
      /model.*other zones/,
      countsOf(
        nextWeek.slice(0, 4),
        names.map((_, k) => `room ${k}`),
      ),
      model,
    ));

  test('made for another step', () => expectRefusal(/model.*1h.*2h/, day, model, '--step', '2h'));

  test('fitted with other noise than is asked for, even if that is the default', async () => {
    const gaussian = join(folder(), 'gaussian.json');
    await tallyflow('fit', day, '--noise', 'gaussian', '--passes', '1', '--out', gaussian);
    await expectRefusal(
      /fitted with --noise gaussian; leave out --noise poisson/,
      day,
      gaussian,
      '--noise',
      'poisson',
    );
  });
});

describe('a fit that cannot be made exits 2 and leaves its files as they were', () => {
  test.each([
    ['the counts', (path) => [path]],
    ['the model it starts from', (path) => [day, '--model', path]],
  ])('over %s, even through a link', async (what, argumentsWith) => {
    const text = readFileSync(what === 'the counts' ? day : model, 'utf8');
    const [path, link] = [file(text), join(folder(), 'link')];
    symlinkSync(path, link);
    const { code, stderr } = await tallyflow('fit', ...argumentsWith(link), '--out', path);
    expect([code, stderr]).toEqual([2, expect.stringContaining('would overwrite the input')]);
    expect(readFileSync(path, 'utf8')).toBe(text);
  });

  test.each([
    [/line 4: .*negative/, 'time,a\n2024-01-01,1\n2024-01-02,1\n2024-01-03,-2'],
    [/only one step/, 'time,a\n2024-01-01,1'],
  ])('%s', async (message, counts) => {
    const out = folder();
    writeFileSync(join(out, 'model.json'), 'earlier');
    const { code, stderr } = await tallyflow('fit', file(counts), '--out', join(out, 'model.json'));
    expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
    expect(readdirSync(out).map((name) => readFileSync(join(out, name), 'utf8'))).toEqual(['earlier']);
  });

  test.each(['', '/models/'])('into a folder%s, before any pass', async (ending) => {
    const out = folder();
    const { code, stderr } = await tallyflow('fit', day, '--out', out + ending);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/^error: .*cannot write/)]);
    expect(existsSync(join(out, 'models'))).toBe(false);
  });
});
