import { expect, test } from 'vitest';
import { cities, lay, outputsOf, runWithKills, start } from '../pipelines.js';
import { scratchFiles } from '../scratch-files.js';

const KILLS = Number(process.env.TALLYFLOW_KILLS ?? 0);
const { folder } = scratchFiles();

test.skipIf(KILLS === 0)(
  `a run that is killed ${KILLS} times writes the same bytes`,
  { timeout: 3_600_000 },
  async () => {
    const data = cities({ sites: ['a', 'b', 'c'], zones: 12, steps: 100 * KILLS });
    const [calm, killed] = [lay(folder(), data), lay(folder(), data)];
    expect((await start(calm).ended).code).toBe(0);
    expect(await runWithKills(killed, KILLS, 2000, 2)).toBe(KILLS);
    const [expected, actual] = [outputsOf(calm), outputsOf(killed)];
    for (const name of Object.keys(expected)) expect(actual[name] === expected[name], name).toBe(true);
  },
);
