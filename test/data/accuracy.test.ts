import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratchFiles } from '../scratch-files.js';
import { add, DATA, fileOf, rowsOf, runFlows, score } from './cases.js';

const HOUR = 3_600_000;
const { folder } = scratchFiles();

describe.skipIf(!DATA)('real data, default settings', () => {
  test('bay-area from distance', async () => {
    const out = folder();
    await runFlows('bay-area', out);
    const { occupancyError, overlapByDay, imbalance } = await score('bay-area', out);
    expect(occupancyError).toBeLessThanOrEqual(0.13);
    expect(overlapByDay).toBeGreaterThanOrEqual(0.33);
    expect(imbalance).toBeLessThanOrEqual(0.02);
  });

  test('bay-area with known trips', async () => {
    const out = folder();
    await runFlows('bay-area', out, '--history', fileOf('bay-area', 'history.csv'));
    const { occupancyError, overlapByDay } = await score('bay-area', out);
    expect(occupancyError).toBeLessThanOrEqual(0.104);
    expect(overlapByDay).toBeGreaterThanOrEqual(0.55);
  });

  test('shorebirds', async () => {
    const out = folder();
    await runFlows('shorebirds', out, '--noise', 'exact');
    expect((await score('shorebirds', out)).overlapByStep).toBeGreaterThanOrEqual(0.3);
  });

  test('oslo keeps every count, and outside explains its changing total', async () => {
    const out = folder();
    expect(await runFlows('oslo', out, '--noise', 'exact', '--step', '1h')).toContain('every step converged');
    const [given, totals, net] = [new Map(), new Map(), new Map()];
    for await (const { time, ...docks } of rowsOf(fileOf('oslo', 'counts.csv'))) {
      for (const [zone, count] of Object.entries(docks))
        if (count !== '') given.set(`${time - (time % HOUR)} ${zone}`, Number(count));
    }
    const published = new Map();
    for await (const { time, zone, count } of rowsOf(join(out, 'occupancy.csv'))) {
      add(totals, time, count);
      published.set(`${time} ${zone}`, Number(count));
    }
    expect([...given].filter(([key, count]) => published.get(key) !== count)).toEqual([]);

    for await (const { time, from, to, count } of rowsOf(join(out, 'flows.csv'))) {
      add(net, time, count * (Number(from === 'outside') - Number(to === 'outside')));
    }
    let [unexplained, changed] = [0, 0];
    for (const [time, arrived] of net) {
      const change = totals.get(time + HOUR) - totals.get(time);
      [unexplained, changed] = [unexplained + Math.abs(change - arrived), changed + Math.abs(change)];
    }
    console.log(
      `oslo: outside explains ${(100 * (1 - unexplained / changed)).toFixed(1)}% of the total's changes`,
    );
    expect(unexplained).toBeLessThan(0.03 * changed);
  });
});
