import { rmSync } from 'node:fs';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { describeDevices } from '../../cli/doctor.js';
import { runCommand } from '../../cli/program.js';
import { examineDevices } from '../../pipelines/doctor.js';
import { softwareEnv, standInProject } from './devices.js';

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

test('doctor says what to install, and times a software device that agrees with the CPU', async () => {
  for (const [name, value] of Object.entries(softwareEnv())) vi.stubEnv(name, value);
  let text = '';
  const output = { write: (more: string) => (text += more) };
  expect(await runCommand(['doctor'], { stdout: output, stderr: output }), text).toBe(0);
  expect(text).toMatch(/^cuda +is not installed\n +run "npm install @tensorflow\/tfjs-node-gpu"/m);
  expect(text).toMatch(/^webgpu .*SwiftShader.*\n +not a GPU/m);
  expect(text).toMatch(/^auto +takes cpu/m);
  expect(text).toMatch(/GCN, 100 nodes +[\d.,]+ ms +[\d.,]+ ms \(/);
});

test('a GPU gets the large work too, and a wrong answer is a failure and not a time', async () => {
  const project = standInProject('backend.isUsingGpuDevice = true;');
  onTestFinished(() => rmSync(project, { recursive: true }));
  vi.spyOn(process, 'cwd').mockReturnValue(project);
  for (const name of Object.keys(softwareEnv())) vi.stubEnv(name, 'none');
  const found = await examineDevices({
    workloads: [
      { name: 'close', large: true, prepare: (link) => () => [link ? 1.0005 : 1] },
      { name: 'far', prepare: (link) => () => [link ? 1.002 : 1] },
      { name: 'not a number', prepare: (link) => () => [link ? NaN : 1] },
    ],
  });
  const sections = Object.fromEntries(describeDevices(found));
  expect(sections.auto[0]).toMatch(/^takes cuda from 50 million/);
  expect(sections.Times.slice(1).map((row) => row.endsWith('failed'))).toEqual([false, true, true]);
  expect(sections.Failures[0]).toBe("cuda, far: its answer differs from the CPU's by 0.20%");
});
