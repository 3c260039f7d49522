import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratchFiles } from '../scratch-files.js';
import { add, DATA, fileOf, rowsOf, runFlows, score } from './cases.js';

const HOUR = 3_600_000;
const { folder } = scratchFiles();

describe.skipIf(!DATA)('real data, default settings', () => {
  test('bay-area from counts and zones', async () => {
    const out = folder();
    await runFlows('bay-area', out);
    const { occupancyError, overlapByDay, imbalance, coverage } = await score('bay-area', out);
    expect(occupancyError).toBeLessThanOrEqual(0.115);
    expect(overlapByDay).toBeGreaterThanOrEqual(0.39);
    expect(Math.abs(coverage - 0.9)).toBeLessThanOrEqual(0.05);
    expect(imbalance).toBeLessThanOrEqual(0.02);
  });

  test('bay-area with known trips', async () => {
    const out = folder();
    await runFlows('bay-area', out, '--history', fileOf('bay-area', 'history.csv'));
    const { occupancyError, overlapByDay, coverage } = await score('bay-area', out);
    expect(Math.abs(coverage - 0.9)).toBeLessThanOrEqual(0.05);
    expect(occupancyError).toBeLessThanOrEqual(0.104);
    expect(overlapByDay).toBeGreaterThanOrEqual(0.55);
  });

  test('shorebirds', async () => {
    const out = folder();
    await runFlows('shorebirds', out, '--noise', 'exact');
    expect((await score('shorebirds', out)).overlapByStep).toBeGreaterThanOrEqual(0.3);
  });

  test('oslo keeps every count, explains its changing total by outside, and beats "no change"', async () => {
    const out = folder();
    expect(
      await runFlows('oslo', out, '--noise', 'exact', '--step', '1h', '--timezone', 'Europe/Oslo'),
    ).toContain('every step converged');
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
    expect(unexplained).toBeLessThan(0.1 * changed);

    const lastWeek = Math.max(...totals.keys()) - 7 * 24 * HOUR;
    let [ours, still] = [0, 0];
    for await (const { time, horizon, zone, count } of rowsOf(join(out, 'forecast.csv'))) {
      const [actual, before] = [given.get(`${time} ${zone}`), given.get(`${time - HOUR} ${zone}`)];
      if (horizon !== '1' || time <= lastWeek || actual === undefined || before === undefined) continue;
      [ours, still] = [ours + (count - actual) ** 2, still + (before - actual) ** 2];
    }
    console.log(
      `oslo: the one-step forecast's RMSE is ${Math.sqrt(ours / still).toFixed(4)} of that of "no change"`,
    );
    expect(Math.sqrt(ours / still)).toBeLessThanOrEqual(0.95);
  });
});
