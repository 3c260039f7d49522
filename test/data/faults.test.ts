import { describe, expect, test } from 'vitest';
import { readZones } from '../../connectors/files/tables.js';
import { createRandom } from '../../models/random.js';
import { estimatesOf, HOUR } from '../filtering.js';
import { DATA, fileOf, rowsOf } from './cases.js';

/** A reading this unlikely is listed in surprises.csv. If it is above its forecast, it counts as a surge. */
const ALARM = 1e-3;
const LENGTH = { surge: 3, stuck: 24, dead: 24 };

describe.skipIf(!DATA)('bay-area with injected faults', () => {
  test('most are found, with few false alarms', async () => {
    const byTime = new Map();
    for await (const { time, zone, count } of rowsOf(fileOf('bay-area', 'counts.csv'))) {
      byTime.set(time, (byTime.get(time) ?? new Map()).set(zone, Number(count)));
    }
    const steps = [...byTime].map(([time, counts]) => ({
      site: 'default',
      time,
      end: time + HOUR,
      offset: -420,
      counts,
    }));
    const zones = await readZones(fileOf('bay-area', 'zones.csv'));
    const random = createRandom(1);

    // Each dock gets one event after the first week, and the first 50 a surge at another time.
    const events = zones.flatMap(({ zone }, i) => [
      { zone, kind: i % 2 ? 'stuck' : 'dead', start: Math.floor(random.uniform(168, 560)) },
      ...(i < 50 ? [{ zone, kind: 'surge', start: Math.floor(random.uniform(640, 990)) }] : []),
    ]);
    const tampered = new Set();
    for (const { zone, kind, start } of events) {
      const frozen = Math.max(1, steps[start].counts.get(zone));
      for (let t = start; t < start + LENGTH[kind]; t++) {
        const { counts } = steps[t];
        counts.set(
          zone,
          kind === 'surge' ? counts.get(zone) + random.poisson(20) : kind === 'dead' ? 0 : frozen,
        );
      }
      for (let t = start; t < start + LENGTH[kind] + 6; t++) tampered.add(`${t} ${zone}`);
    }

    const finals = estimatesOf(steps, { zones, provisional: 'none', horizon: 0 });
    const verdict = (t, zone) => {
      const surprise = finals[t].surprises.find((row) => row.zone === zone);
      return surprise?.fault ?? (surprise?.probability < ALARM && surprise.score > 0 ? 'surge' : undefined);
    };
    for (const [kind, bar] of Object.entries({ surge: 0.7, stuck: 0.9, dead: 0.7 })) {
      const delays = events
        .filter((event) => event.kind === kind)
        .map(({ zone, start }) =>
          Array.from({ length: LENGTH[kind] }, (_, k) => verdict(start + k, zone)).indexOf(kind),
        );
      const found = delays.filter((delay) => delay >= 0).sort((a, b) => a - b);
      const onsets = zones.flatMap(({ zone }) =>
        finals.filter(
          (_, t) =>
            t >= 168 &&
            verdict(t, zone) === kind &&
            verdict(t - 1, zone) !== kind &&
            !tampered.has(`${t} ${zone}`),
        ),
      );
      const rate = onsets.length / ((zones.length * (finals.length - 168) - tampered.size) / 168);
      console.log(
        `${kind}: ${found.length} of ${delays.length} found, median delay ${found[found.length >> 1]} steps, ${rate.toFixed(3)} false alarms a zone-week`,
      );
      expect.soft(found.length / delays.length).toBeGreaterThanOrEqual(bar);
      expect.soft(rate).toBeLessThan(0.2);
    }
  });
});
