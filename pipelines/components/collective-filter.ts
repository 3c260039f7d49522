import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { filterSettings } from '../../models/collective/options.js';
import { defineOperator, pathOption } from '../../records/components.js';
import type { Step } from '../../records/counts.js';
import { DEVICE_CHOICES, type Wait } from '../../records/devices.js';
import { InputError } from '../../records/errors.js';
import type { Estimate } from '../../records/estimates.js';
import { FRAMES } from '../../records/frames.js';
import type { Machine } from '../../records/ports.js';
import type { Aside } from '../../records/streams.js';
import { hasPosition } from '../../records/zones.js';
import { ESTIMATE_ROWS } from '../flows/estimate-rows.js';
import { withFrames } from '../view/frames.js';
import { INPUT_FILES } from '../settings.js';

const files = Object.fromEntries(
  Object.entries(INPUT_FILES).map(([name, help]) => [
    name,
    pathOption('reads').optional().describe(`a file of ${help}`.replace('of a model', 'with a model')),
  ]),
) as Record<keyof typeof INPUT_FILES, z.ZodOptional<z.ZodString>>;

/** The settings that saved state depends on. */
const SHAPING = [
  'method',
  'movement',
  'noise',
  'noiseScale',
  'detectionRate',
  'movesScale',
  'lag',
  'population',
  'moveShare',
  'groupSize',
  'distanceScale',
] as const;

const settings = z.strictObject({
  ...files,
  ...filterSettings.omit({ provisional: true }).shape,
  device: z.enum(DEVICE_CHOICES).optional().describe("where to compute; the pipeline's device if absent"),
});

/** Options that would do nothing, or stop a site only once its records had come. */
function clashesIn(given: z.output<typeof settings>): [option: string, clashes: unknown, message: string][] {
  const { links, matrix, moves, method, schedule, movesScale, distanceScale } = given;
  return [
    ['links', links && matrix, 'cannot go with matrix, which already says which moves are allowed'],
    ['method', moves && method !== 'auto' && method !== 'nlbp', 'only nlbp can use counts of moves'],
    ['schedule', schedule === 'naive' && !moves && method !== 'nlbp', 'needs method: nlbp'],
    ['movesScale', movesScale && !moves, 'needs moves'],
    ['distanceScale', distanceScale && matrix, 'cannot go with matrix, which gives the chance of each move'],
  ];
}

function digest(path?: string): string | undefined {
  return path && createHash('sha256').update(readFileSync(path)).digest('hex');
}

export const collectiveFilterComponent = defineOperator({
  type: 'collectiveFilter',
  summary:
    "Turns each site's steps into estimates of occupancy and flows, with forecasts and surprises. Its main stream, which alerts read, has each step at once as provisional, and again when it is final.",
  example: 'crowd: { type: collectiveFilter, from: steps, zones: zones.csv, noise: poisson, lag: 6 }',
  options: settings.superRefine((given, context) => {
    for (const [option, clashes, message] of clashesIn(given))
      if (clashes) context.addIssue({ code: 'custom', path: [option], message });
  }),
  accepts: ['steps'],
  gives: 'estimates',
  outputs: ESTIMATE_ROWS,

  // The zones, the features, the wind and the moves may change under a running model. These files may not.
  // Settings are listed, so that one added by a later release leaves the key, and so users' state, as it is.
  stateKey: (options) => ({
    ...Object.fromEntries(SHAPING.map((name) => [name, options[name]])),
    moves: options.moves !== undefined,
    files: [options.links, options.matrix, options.sensors, options.history, options.model].map(digest),
  }),

  async prepare({ device: own, ...options }, { name, log, wanted, device }) {
    const [{ readModel, readTables }, { readOptions }, { filterMachine }, { placeOn }] = await Promise.all([
      import('../filter-files.js'),
      import('../../models/collective/filter.js'),
      import('../../operators/collective-filter.js'),
      import('../../operators/devices/place.js'),
    ]);
    const warn = (message: string, site?: string): void => log.warn({ component: name, site }, message);
    const [tables, model] = [await readTables(options, { warn }), await readModel(options)];
    const placed = tables.zones?.some((zone) => typeof zone === 'object' && hasPosition(zone));
    const needy = (['wind', 'distanceScale'] as const).find((option) => options[option] !== undefined);
    if (needy && !placed && !model)
      throw new InputError(`${needy} needs zones with positions: lat,lon or x,y`);
    const whole = wanted.has('') || wanted.has(FRAMES);
    const spec = readOptions({
      ...options,
      ...tables,
      model,
      provisional: whole ? 'latest' : 'none',
    } as Parameters<typeof readOptions>[0]);
    const withFlows = whole || wanted.has('flows');
    const placement = placeOn({ device: own ?? device, onDeviceWarning: warn });
    return (site, saved): Machine<Step, Estimate | Aside | Wait> => {
      const machine = filterMachine(spec, {
        saved,
        placement,
        withFlows,
        onWarning: (message) => warn(message, site),
      });
      return wanted.has(FRAMES) ? withFrames(name, machine, wanted.has('')) : machine;
    };
  },
});
