// These run the build, in a process of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { isRunning, standInProject } from './devices.js';

const project = standInProject();
afterAll(() => rmSync(project, { recursive: true }));

const OPEN = new URL('../../dist/operators/devices/open.js', import.meta.url).href;
writeFileSync(
  join(project, 'services.mjs'),
  `const wait = (time) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, time);
  export const SERVICES = { solve: async () => ({ handle: async (time) => wait(time) }) };`,
);

/** Starts a program, in a group of its own, that opens a device and then does as it is told. */
async function start(work: string, { inWorker = false } = {}) {
  const program = join(project, 'program.mjs');
  writeFileSync(
    program,
    `import { writeSync } from 'node:fs';
    import { isMainThread, Worker } from 'node:worker_threads';
    import { openDevice } from '${OPEN}';
    if (${inWorker} && isMainThread) {
      new Worker(new URL(import.meta.url));
      process.stdin.resume();
    } else {
      process.on('SIGINT', () => {});
      const device = openDevice('cuda', { services: new URL('./services.mjs', import.meta.url).href });
      writeSync(1, String(device.pid));
      ${work}
    }`,
  );
  const parent = spawn(process.execPath, [program], { cwd: project, detached: true });
  onTestFinished(() => void parent.kill('SIGKILL'));
  parent.stderr.pipe(process.stderr);
  const exit = once(parent, 'exit');
  const [first] = await Promise.race([once(parent.stdout, 'data'), exit]);
  expect(first).toBeInstanceOf(Buffer);
  return { parent, exit, pid: Number(String(first)) };
}

const expectEnd = (pid: number) => expect.poll(() => isRunning(pid), { timeout: 20_000 }).toBe(false);

test('a device outlasts Ctrl-C and SIGTERM, and left open keeps no program alive', async () => {
  const { parent, exit, pid } = await start("device.call('solve', 1000); device.call('solve', 0);");
  process.kill(-parent.pid!, 'SIGINT');
  process.kill(pid, 'SIGTERM');
  expect(await exit).toEqual([0, null]);
  await expectEnd(pid);
});

test('a device that is stuck does not outlive a program that is killed', async () => {
  const { parent, pid } = await start("device.call('solve', 60_000);");
  await new Promise((resolve) => setTimeout(resolve, 500));
  expect(isRunning(pid)).toBe(true);
  parent.kill('SIGKILL');
  await expectEnd(pid);
});

test("a worker's device ends with the worker", async () => {
  const { parent, exit, pid } = await start("device.call('solve', 0);", { inWorker: true });
  await expectEnd(pid);
  expect(isRunning(parent.pid!)).toBe(true);
  parent.stdin.end();
  expect(await exit).toEqual([0, null]);
});
