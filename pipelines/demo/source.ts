import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { defineSource, durationOption } from '../../records/components.js';
import { demoSettings, SCENARIOS } from '../settings.js';

/** A later time has no four-digit year. */
const END_OF_TIME = Date.UTC(9999, 0);

export const simulatorSource = defineSource({
  type: 'simulator',
  summary:
    "The demo's noisy counts, to try a pipeline on: a city by the hour, with surges, failures and evacuations, or " +
    'migrating birds by the week. It gives some history at once, and then goes on without end.',
  options: z.strictObject({
    scenario: z.enum(SCENARIOS).default('city').describe('what to simulate'),
    seed: demoSettings.shape.seed,
    every: durationOption.prefault('2s').describe('the time on the clock from one step to the next'),
  }),
  example: 'counts: { type: simulator, scenario: city, every: 2s }',
  delivery: 'Exactly once: it goes on from the step in the last checkpoint.',
  stateKey: ({ scenario, seed }) => ({ scenario, seed }),

  async open({ scenario, seed, every }, { saved }) {
    const { SCENES } = await import('../../models/simulators/scenes.js');
    const { zones, frames, history } = SCENES[scenario](seed);
    return {
      live: true,
      async *batches(stop) {
        let position = 0;
        for (const { time, offset, counts } of frames()) {
          if (++position <= ((saved as number | undefined) ?? 0)) continue;
          // A step closes when the next one's counts come, so the history needs one more.
          if (position > history + 1) await sleep(every, undefined, { signal: stop }).catch(() => undefined);
          if (stop?.aborted || time > END_OF_TIME) return;
          yield { records: zones.map(({ zone }, i) => ({ time, offset, zone, count: counts[i] })), position };
        }
      },
    };
  },
});
