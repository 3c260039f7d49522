import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { runCommand } from '../cli/program.js';
import { unpackContents } from '../dashboards/report/contents.js';
import { createRandom } from '../models/random.js';

let folder;
beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'tallyflow-'))));
afterEach(() => rmSync(folder, { recursive: true }));

const out = (name = '') => join(folder, 'out', name);
const rowsOf = (name) => parse(readFileSync(out(name)), { columns: true });
const headerOf = (name) => readFileSync(out(name), 'utf8').split('\n')[0];
const withNumbers = (row) => ({
  ...row,
  count: parseFloat(row.count),
  lower: parseFloat(row.lower),
  upper: parseFloat(row.upper),
});
const hour = (i) => new Date(Date.UTC(2024, 0, 1, i)).toISOString().replace('.000', '');

function file(name, lines) {
  writeFileSync(join(folder, name), lines.map((line) => `${line}\n`).join(''));
  return join(folder, name);
}

/** A long file of hourly steps, each given as `{ zone: count }`. */
const countsFile = (steps) =>
  file('counts.csv', [
    'time,zone,count',
    ...steps.flatMap((step, i) => Object.entries(step).map(([zone, count]) => `${hour(i)},${zone},${count}`)),
  ]);

async function flows(counts, ...flags) {
  const printed = { stdout: '', stderr: '' };
  const output = (name) => ({ write: (text) => (printed[name] += text) });
  const terminal = { stdout: output('stdout'), stderr: output('stderr') };
  const code = await runCommand(['flows', counts, '--out', out(), ...flags], terminal);
  return { code, ...printed };
}

describe('a run', () => {
  const steps = [
    { a: 10, b: 0 },
    { a: 6, b: 4 },
    { a: 2, b: 8 },
  ];

  test("writes the contract's files, and says what it did", async () => {
    const zones = file('zones.csv', ['zone,name,x,y', 'a,Hall,0,0', 'b,Cafe,1,0']);
    const { code, stdout } = await flows(
      countsFile(steps),
      '--zones',
      zones,
      '--noise',
      'exact',
      '--population',
      '10',
    );
    expect(code).toBe(0);
    expect(readdirSync(out()).sort()).toEqual([
      'flows.csv',
      'forecast.csv',
      'occupancy.csv',
      'report.html',
      'surprises.csv',
    ]);
    expect(rowsOf('occupancy.csv').map(withNumbers)).toEqual(
      steps.flatMap((step, i) =>
        Object.entries(step).map(([zone, count]) => ({
          time: hour(i),
          zone,
          count: expect.closeTo(count, 2),
          lower: expect.closeTo(count, 1),
          upper: expect.closeTo(count, 1),
        })),
      ),
    );
    const moved = rowsOf('flows.csv').find(({ from, to }) => from === 'a' && to === 'b');
    expect(Object.keys(moved)).toEqual(['time', 'from', 'to', 'count']);
    expect([moved.time, Number(moved.count)]).toEqual([hour(0), expect.closeTo(4, 2)]);
    for (const words of [
      'long layout',
      '6 readings, none missing, 2 zones',
      '3 steps of 1h (inferred)',
      'counts are exact',
      'Hall → Cafe',
      out('flows.csv'),
    ]) {
      expect(stdout).toContain(words);
    }
  });

  test('reports the estimates beside the raw counts and the outlines, with no path', async () => {
    const ring = [0, 1, 2, 0].map((corner) => [corner, corner % 2]);
    const features = [{ type: 'Feature', id: 'a', geometry: { type: 'Polygon', coordinates: [ring] } }];
    const outlines = file('plan.json', [JSON.stringify({ type: 'FeatureCollection', features })]);
    const zones = file('zones.csv', ['zone,x,y', 'a,0,0', 'b,1,0']);
    await flows(countsFile(steps), '--zones', zones, '--outlines', outlines);
    const html = readFileSync(out('report.html'), 'utf8');
    const packed = gunzipSync(Buffer.from(/id="contents">(.*?)</.exec(html)![1], 'base64'));
    const [{ frames, shapes }] = unpackContents(packed).sites;
    expect(frames.map(({ raw }) => [...raw])).toEqual(steps.map(Object.values));
    expect(frames.flatMap(({ count }) => [...count])).toEqual(
      rowsOf('occupancy.csv').map(({ count }) => expect.closeTo(Number(count), 1)),
    );
    expect(shapes.map(({ outline }) => outline)).toEqual([[[ring]], undefined]);
    expect([folder, process.cwd()].filter((path) => html.includes(path) || packed.includes(path))).toEqual(
      [],
    );
  });

  test('writes no report if told not to, and nothing if the outlines are bad', async () => {
    const { code, stderr } = await flows(countsFile(steps), '--outlines', file('plan.json', ['{']));
    expect([code, stderr]).toEqual([2, expect.stringContaining('plan.json: cannot be read as GeoJSON')]);
    await flows(countsFile(steps), '--no-report');
    expect(readdirSync(out()).filter((name) => !name.endsWith('.csv'))).toEqual([]);
  });

  test('gives the same answer for the wide layout, and counts what is missing', async () => {
    await flows(countsFile([{ a: 5, b: 1 }, { a: 3 }, { a: 2, b: 4 }]));
    const long = [rowsOf('occupancy.csv'), rowsOf('flows.csv')];
    const { stdout } = await flows(
      file('wide.csv', ['time,a,b', `${hour(0)},5,1`, `${hour(1)},3,`, `${hour(2)},2,4`]),
    );
    expect([rowsOf('occupancy.csv'), rowsOf('flows.csv')]).toEqual(long);
    expect(stdout).toMatch(/wide layout.*5 readings, 1 missing/s);
  });

  test.each([
    ['an id that lost its zero', ['zone,x,y', '7,0,0', '8,1,0'], 'written differently'],
    ['another column', ['zone,code,x,y', '7a,07,0,0', '8a,08,1,0'], 'by the column "code"'],
  ])('matches zones by %s, whatever flag the counts need', async (_, zones, words) => {
    const counts = file('counts.csv', ['time;07;08', `${hour(1)};5;1`, `${hour(0)};3;3`]);
    const { stdout } = await flows(counts, '--zones', file('zones.csv', zones), '--delimiter', 'semicolon');
    expect(rowsOf('occupancy.csv').map(({ zone }) => zone)).toEqual(['07', '08', '07', '08']);
    expect(stdout).toContain(words);
  });

  test('adds site as the last column when the input has one', async () => {
    await flows(
      file('counts.csv', ['site,time,zone,count', `x,${hour(0)},a,5`, `y,${hour(0)},a,7`]),
      '--noise',
      'exact',
    );
    expect(['occupancy', 'flows', 'forecast', 'surprises'].map((name) => headerOf(`${name}.csv`))).toEqual([
      'time,zone,count,lower,upper,site',
      'time,from,to,count,site',
      'time,horizon,zone,count,lower,upper,site',
      'time,zone,count,expected,score,probability,fault,site',
    ]);
    expect(rowsOf('occupancy.csv').map(({ site, count }) => site + Math.round(count))).toEqual(['x5', 'y7']);
  });

  test('passes --step, --aggregate and --timezone to the window', async () => {
    await flows(
      countsFile(steps),
      ...'--step 1d --aggregate sum --timezone Asia/Tokyo --noise exact'.split(' '),
    );
    expect(rowsOf('occupancy.csv').map(({ time, count }) => [time, Math.round(count)])).toEqual([
      ['2024-01-01T00:00:00+09:00', 18],
      ['2024-01-01T00:00:00+09:00', 12],
    ]);
  });

  test('names a forecast by the time that it is for', async () => {
    await flows(countsFile(steps), '--horizon', '2', '--device', 'cpu');
    const rows = rowsOf('forecast.csv').filter(({ zone }) => zone === 'a');
    expect(rows.map(({ time, horizon }) => [time, horizon])).toEqual(
      [0, 1, 2].flatMap((made) => [1, 2].map((horizon) => [hour(made + horizon), String(horizon)])),
    );
  });

  test('says what it learned, and why it chose its method, unless both were settled', async () => {
    expect((await flows(countsFile(steps))).stdout).toMatch(/Learned .*Solver +[a-z-]+, chosen because /s);
    const { stdout } = await flows(countsFile(steps), '--no-learn', '--method', 'nlbp');
    expect(stdout).toMatch(/Solver +nlbp\n/);
    expect(stdout).not.toContain('Learned');
  });

  test('counts sensors, where the counts are of sensors', async () => {
    const sensors = file('sensors.csv', [
      'sensor,zone,probability',
      'a,x,0.5',
      'a,y,0.2',
      'b,y,0.3',
      'b,z,0.5',
    ]);
    expect((await flows(countsFile(steps), '--sensors', sensors)).stdout).toContain(
      'none missing, 2 sensors',
    );
  });

  test('warns of history whose count column is misspelt', async () => {
    const { code, stderr } = await flows(
      countsFile(steps),
      '--history',
      file('h.csv', ['from,to,cnt', 'a,b,9']),
    );
    expect([code, stderr]).toEqual([
      0,
      expect.stringMatching(/warning: .*h.csv: .*each row is one move.*"cnt"/),
    ]);
  });

  test('follows --moves where the counts alone show nothing, and gives no negative flow', async () => {
    const table = {
      'a,a': 70,
      'a,b': 30.5,
      'a,c': -2,
      'b,a': 29.5,
      'b,b': 70,
      'b,c': 0.5,
      'c,a': -1,
      'c,b': -0.5,
      'c,c': 101,
    };
    const moves = file('moves.csv', [
      'time,from,to,count',
      ...[0, 1, 2].flatMap((i) => Object.entries(table).map((row) => `${hour(i)},${row}`)),
    ]);
    const { code, stderr } = await flows(
      countsFile(Array(4).fill({ a: 100, b: 100, c: 100 })),
      '--moves',
      moves,
      '--moves-scale',
      '0.2',
    );
    expect(code, stderr).toBe(0);
    const rows = rowsOf('flows.csv');
    expect(rows.filter(({ count }) => !(count >= 0))).toEqual([]);
    expect(Number(rows.find(({ from, to }) => from === 'a' && to === 'b').count)).toBeCloseTo(30, -1);
  });

  test('learns a weight for the wind and for each of --features', async () => {
    const { code, stdout, stderr } = await flows(
      countsFile(steps),
      ...['--movement', 'log-linear', '--zones', file('zones.csv', ['zone,x,y', 'a,0,0', 'b,1,0'])],
      ...['--features', file('features.csv', ['from,to,fare', 'a,b,1', 'b,a,3'])],
      ...['--wind', file('wind.csv', ['time,east,north', `${hour(0)},2,0`])],
    );
    expect(code, stderr).toBe(0);
    for (const name of ['fare', 'wind']) expect(stdout).toMatch(new RegExp(`weights:.* ${name} -?\\d`, 's'));
  });

  test("keeps control characters in users' text from the terminal", async () => {
    const zones = file('zones.csv', ['zone,name', 'a,"\x1b[2JHall\x07\nB"', 'b,\u009bCafe\u202e']);
    const good = await flows(countsFile(steps), '--zones', zones);
    const bad = await flows(join(folder, '\x1b[2J.csv'));
    const usage = await flows(countsFile(steps), '--noise', '\x1b[2J');
    for (const { stdout, stderr } of [good, bad, usage]) {
      expect(stdout + stderr).toContain('\\u001b[2J');
      expect((stdout + stderr).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
    }
  });
});

describe('a surge and a dead counter', () => {
  const { poisson } = createRandom(1);
  const steps = Array.from({ length: 140 }, (_, i) => ({
    a: poisson(i === 70 ? 300 : 50),
    b: i >= 90 && i < 120 ? 0 : poisson(50),
    c: poisson(50),
    d: poisson(50),
  }));

  test('are in surprises.csv and in the summary', async () => {
    const { stdout } = await flows(countsFile(steps));
    const rows = rowsOf('surprises.csv');
    expect(rows.filter(({ probability, fault }) => probability >= 0.001 && !fault)).toEqual([]);
    expect(rows.filter(({ time }) => time === hour(70)).map(({ zone }) => zone)).toEqual(['', 'a']);
    const faulty = rows.filter(({ fault }) => fault);
    expect(new Set(faulty.map(({ zone, fault }) => `${zone} ${fault}`))).toEqual(new Set(['b dead']));
    expect(stdout).toContain(`${hour(70)}  a: ${steps[70].a}, expected`);
    expect(stdout).toContain(`b: dead from ${faulty[0].time} to ${hour(119)}`);
  });

  test('--no-faults names no counter', async () => {
    const { code, stdout } = await flows(countsFile(steps), '--no-faults');
    expect([code, rowsOf('surprises.csv').filter(({ fault }) => fault)]).toEqual([0, []]);
    expect(stdout).not.toContain('Faults');
  });
});

describe('bad input exits 2, names the place and the cause, and leaves earlier output whole', () => {
  beforeEach(() => {
    mkdirSync(out());
    for (const name of ['occupancy.csv', 'flows.csv']) writeFileSync(out(name), 'earlier');
  });

  function expectRefusal({ code, stdout, stderr }, message) {
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/\n +at /);
    expect([code, stdout]).toEqual([2, '']);
    expect(readdirSync(out()).map((name) => readFileSync(out(name), 'utf8'))).toEqual(['earlier', 'earlier']);
  }

  const withRow = (row) => ['time,zone,count', `${hour(1)},a,1`, row];

  test.each([
    ['a missing count column', ['time,zone', `${hour(0)},a`], /counts.csv, line 1: .*count/],
    ['a missing time column', ['zone,count', 'a,1'], /counts.csv, line 1: .*time/],
    ['a negative count', withRow(`${hour(2)},a,-4`), /counts.csv, line 3: .*negative/],
    ['a count that is no number', withRow(`${hour(2)},a,many`), /counts.csv, line 3: .*"many"/],
    ['an unreadable time', withRow('teatime,a,1'), /counts.csv, line 3: .*"teatime"/],
    ['a contradiction', withRow(`${hour(1)},a,2`), /counts.csv, line 3: .*contradicts.*counts.csv, line 2/],
    [
      'a gap of centuries',
      [...withRow(`${hour(2)},a,1`), `${hour(3)},a,1`, `${hour(2e6)},a,1`],
      /counts.csv, line 5: .*100000 steps/,
    ],
    ['a zone named outside', withRow(`${hour(1)},outside,1`), /counts.csv, line 3: .*outside/],
    ['an empty file', [], /counts.csv.*empty/],
    ['a header alone', ['time,zone,count'], /counts.csv.*no rows/],
    ['only missing readings', ['time,zone,count', `${hour(0)},a,`], /counts.csv.*no readings/],
  ])('%s', async (_, lines, message) => expectRefusal(await flows(file('counts.csv', lines)), message));

  test('a fault far into the file, after rows have been written', async () => {
    const steps = [...Array(3000).fill({ a: 5, b: 3 }), { a: -2 }];
    expectRefusal(await flows(countsFile(steps), '--lag', '0'), /counts.csv, line 6002: .*negative/);
  });

  test('a missing file', async () => {
    expectRefusal(await flows(join(folder, 'absent.csv')), /absent.csv: .*no such file/);
  });

  test.each(['zones', 'history', 'links', 'matrix', 'sensors', 'moves', 'features', 'wind', 'model'])(
    'a missing --%s file',
    async (table) => {
      expectRefusal(
        await flows(countsFile([{ a: 1 }]), `--${table}`, join(folder, 'absent.csv')),
        /absent.csv: /,
      );
    },
  );

  test.each([
    ['--lag', '-1', /--lag must be at least 0/],
    ['--step', '5', /--step must be a duration/],
    ['--timezone', 'Mars/Olympus', /--timezone must be an IANA/],
    ['--distance-scale', '2', /--distance-scale needs --zones with positions/],
    ['--noise', 'loud', /poisson, exact/],
    ['--device', 'cuda', /cuda is not installed; run "npm install/],
    ['--device', 'abacus', /auto, cpu, cuda, webgpu/],
    ['--provisional', 'all', /unknown option/],
  ])('%s %s', async (flag, value, message) =>
    expectRefusal(await flows(countsFile([{ a: 1 }]), flag, value), message),
  );

  test('an output folder that is a file', async () => {
    expectRefusal(await flows(countsFile([{ a: 1 }]), '--out', out('flows.csv')), /flows.csv.*cannot write/);
  });
});

test.each([
  ['occupancy.csv', `time,zone,count\n${hour(0)},a,1\n`, (path) => [path]],
  ['flows.csv', 'from,to,count\na,a,1\n', (path) => [countsFile([{ a: 1 }]), '--history', path]],
])('an input at %s is not overwritten, even through a link', async (name, text, argumentsWith) => {
  mkdirSync(out());
  writeFileSync(out(name), text);
  symlinkSync(out(), join(folder, 'link'));
  const { code, stderr } = await flows(...argumentsWith(join(folder, 'link', name)));
  expect([code, stderr]).toEqual([2, expect.stringContaining('would overwrite the input')]);
  expect(readFileSync(out(name), 'utf8')).toBe(text);
});

describe.each(['poisson', 'exact', 'gaussian', 'laplace'])('finite answers with %s noise', (noise) => {
  async function expectFinite(steps, ...flags) {
    const { code, stdout, stderr } = await flows(countsFile(steps), '--noise', noise, ...flags);
    expect(code, stderr).toBe(0);
    expect(stdout).not.toMatch(/NaN|Infinity|∞|undefined/);
    expect(rowsOf('occupancy.csv')).toHaveLength(steps.length * Object.keys(steps[0]).length);
    const intervals = [...rowsOf('occupancy.csv'), ...rowsOf('forecast.csv')].map(withNumbers);
    expect(
      intervals.filter(({ lower, upper }) => !(lower >= 0 && lower <= upper && upper < Infinity)),
    ).toEqual([]);
    const counts = [...intervals, ...rowsOf('flows.csv')].map(({ count }) => parseFloat(count));
    expect(counts.filter((count) => !(count >= 0 && count < Infinity))).toEqual([]);
  }

  test.each([
    ['all zeros', Array(4).fill({ a: 0, b: 0 })],
    ['one zone', [{ a: 4 }, { a: 9 }, { a: 2 }]],
    ['one step', [{ a: 4, b: 2 }]],
    [
      'a population of 3',
      [
        { a: 3, b: 0 },
        { a: 1, b: 2 },
        { a: 0, b: 3 },
      ],
    ],
    [
      'a population of a billion',
      [
        { a: 1e9, b: 0 },
        { a: 4e8, b: 6e8 },
        { a: 1, b: 1e9 - 1 },
      ],
    ],
  ])('%s', (_, steps) => expectFinite(steps));

  test.each([[[]], [['--population', '9']]])('a count in a zone that cannot be reached %j', async (flags) => {
    const links = file('links.csv', ['from,to', 'a,b']);
    await expectFinite(
      [
        { a: 9, b: 0, c: 0 },
        { a: 2, b: 2, c: 5 },
        { a: 2, b: 7, c: 0 },
      ],
      '--links',
      links,
      ...flags,
    );
  });
});

test('monthly counts are said not to keep their dates, and daily ones are not', async () => {
  const summaryOf = async (...dates) =>
    (await flows(file('counts.csv', ['date,a,b', ...dates.map((date) => `2024-${date},3,4`)]), '--no-report'))
      .stdout;
  expect(await summaryOf('01-01', '02-01', '03-01', '04-01')).toContain('steps are not calendar months');
  expect(await summaryOf('01-01', '01-02', '01-03')).not.toContain('calendar months');
});
