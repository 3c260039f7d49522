import { expect, test } from 'vitest';
import { MAX_WARNINGS, withProgress } from './progress.js';

/** What 100 steps of a tenth of a second each put on standard error. */
async function shown(isTTY, warnings = []) {
  let [text, clock] = ['', 0];
  const stderr = { isTTY, write: (more) => (text += more) };
  const work = async ({ onEstimate, onProgress, onWarning }) => {
    for (let step = 1; step <= 100; step++) {
      onProgress(step / 100);
      clock += 100;
      warnings.forEach((warning) => onWarning(warning));
      onEstimate({});
    }
  };
  await withProgress({ stderr }, work, { now: () => clock });
  return text;
}

test('a log gets a line now and then', async () => {
  expect(await shown(false)).toBe('50% read, 50 steps estimated\n100% read, 100 steps estimated\n');
});

test('a terminal gets one live line, which is erased at the end', async () => {
  const frames = (await shown(true)).split('\r\x1b[K');
  expect(frames.slice(0, 3)).toEqual(['', '1% read, warming up', '1% read, 1 step estimated']);
  expect(frames.at(-1)).toBe('');
});

test('warnings are made printable, and counted past a limit', async () => {
  const lines = (await shown(false, ['zone \x1b[2J']))
    .split('\n')
    .filter((line) => line.startsWith('warning'));
  expect(lines).toEqual([...Array(MAX_WARNINGS).fill('warning: zone \\u001b[2J'), 'warning: and 80 more']);
});
