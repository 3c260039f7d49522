import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  mkdirSync,
  openSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { runCommand } from '../cli/program.js';
import { filterSettings } from '../models/collective/options.js';

async function tallyflow(...args) {
  let stdout = '';
  const code = await runCommand(args, {
    stdout: { write: (text) => (stdout += text) },
    stderr: { write() {} },
  });
  return { code, stdout };
}

test("the help of flows has a flag for each of the filter's settings", async () => {
  const { code, stdout } = await tallyflow('flows', '--help');
  const flags = [...stdout.matchAll(/^ +--(?:no-)?([a-z-]+)/gm)].map(([, flag]) => flag.replaceAll('-', ''));
  const absent = Object.keys(filterSettings.shape).filter((name) => !flags.includes(name.toLowerCase()));
  expect([code, absent]).toEqual([0, ['provisional']]);
});

test.each([
  '',
  'fly',
  'flows',
  'flows counts.csv',
  'fit counts.csv',
  'fit counts.csv --out m --no-learn',
  'fit counts.csv --out m --passes 0',
  'demo moon',
  'demo --seed x',
  'demo --port 65536',
])('"%s" is bad usage', async (line) => {
  expect(await tallyflow(...line.split(' ').filter(Boolean))).toEqual({ code: 2, stdout: '' });
});

test.each(['city', 'birds'])('the %s demo is closer to the truth than its raw counts', async (scenario) => {
  const { code, stdout } = await tallyflow('demo', scenario, '--score', '--seed', '7');
  const errorOf = (who) => Number(new RegExp(`([\\d.]+)% +error of ${who}`).exec(stdout)![1]);
  expect(code).toBe(0);
  expect(errorOf('Tallyflow')).toBeLessThan(errorOf('the raw counts'));
  expect(errorOf('Tallyflow, one step ahead')).toBeLessThan(errorOf('"no change"'));
  expect(stdout).toMatch(
    /seed 7.*\d% +of true values lie inside.*→.*Solver +(sinkhorn|nlbp|gcgm-ep).*Try next/s,
  );
});

test('the demo on a busy port names the flag that chooses another', async () => {
  const busy = createServer().listen(0, '127.0.0.1');
  await once(busy, 'listening');
  const { port } = busy.address() as AddressInfo;
  let printed = '';
  const output = { write: (text) => (printed += text) };
  const code = await runCommand(['demo', 'birds', '--port', `${port}`], { stdout: output, stderr: output });
  busy.close();
  expect(code).toBe(2);
  expect(printed).toMatch(new RegExp(`^error: port ${port} is in use.*--port.*\n$`, 'm'));
});

test('a failure while running exits 1, and a fault of the system has no stack trace', async () => {
  let stderr = '';
  const write = () => {
    throw Object.assign(new Error('no space left on device'), { syscall: 'write' });
  };
  const code = await runCommand(['--version'], {
    stdout: { write },
    stderr: { write: (text) => (stderr += text) },
  });
  expect([code, stderr]).toEqual([1, 'error: no space left on device\n']);
});

describe('the built command', () => {
  const main = join(import.meta.dirname, '../dist/cli/main.js');
  const folder = mkdtempSync(join(tmpdir(), 'tallyflow-'));
  const run = (...args) => spawnSync(process.execPath, [main, ...args], { cwd: folder, encoding: 'utf8' });
  afterAll(() => rmSync(folder, { recursive: true }));

  test('gives its version', () => {
    const { version } = JSON.parse(readFileSync(join(import.meta.dirname, '../package.json'), 'utf8'));
    expect(run('--version')).toMatchObject({ status: 0, stdout: `${version}\n` });
  });

  test('exits 0 with its summary, and 2 with one line', () => {
    writeFileSync(join(folder, 'one.csv'), 'time,zone,count\n2024-01-01,a,1\n');
    expect(run('flows', 'one.csv', '--out', 'one')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('1 step of 1h (the default'),
    });
    expect(run('flows', 'absent.csv', '--out', 'one')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^error: absent.csv: .*\n$/),
    });
  });

  test('an output that cannot be written is one line, and exit 1', () => {
    const readOnly = openSync(main, 'r');
    const ended = spawnSync(process.execPath, [main, '--version'], { stdio: ['ignore', readOnly, 'pipe'] });
    closeSync(readOnly);
    expect(ended.status).toBe(1);
    expect(String(ended.stderr)).toMatch(/^error: cannot write to standard output: .*\n$/);
  });

  test.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ])('%s in a long gap leaves earlier output whole, and nothing else', async (signal, code) => {
    const out = join(folder, signal);
    mkdirSync(out);
    writeFileSync(join(out, 'flows.csv'), 'earlier');
    writeFileSync(
      join(folder, 'gaps.csv'),
      ['time,a,b', ...[2000, 2010, 2020, 2030].map((year) => `${year}-01-01,5,3`)].join('\n'),
    );
    const child = spawn(process.execPath, [main, 'flows', 'gaps.csv', '--step', '1h', '--out', out], {
      cwd: folder,
      stdio: 'ignore',
    });
    const exited = once(child, 'exit');
    try {
      await vi.waitUntil(() => readdirSync(out).length > 1, { timeout: 60_000, interval: 10 });
    } finally {
      child.kill(signal);
    }
    expect(await exited).toEqual([code, null]);
    expect(readdirSync(out).map((name) => readFileSync(join(out, name), 'utf8'))).toEqual(['earlier']);
  });
});
