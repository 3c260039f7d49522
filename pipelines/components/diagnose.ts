import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { Said } from '../../models/diagnosis/machine.js';
import { diagnosisSettings, mistakeIn } from '../../models/diagnosis/options.js';
import { CAUSE_BOARDS, type CauseChange } from '../../records/causes.js';
import { defineOperator, pathOption } from '../../records/components.js';
import type { Estimate } from '../../records/estimates.js';
import type { Machine } from '../../records/ports.js';
import { Aside, type Row } from '../../records/streams.js';

/** While records keep coming, boards are this many milliseconds apart. */
const BOARD_INTERVAL = 250;

export const diagnoseComponent = defineOperator({
  type: 'diagnose',
  summary:
    "Gives the probability of each cause when it moves, with the readings that weigh most for it. From a filter's " +
    'estimates and `zones`, it tells failed gateways, circuits and counters from people leaving, and has the filter ' +
    'leave out the failed counters. With a `model`, it takes rows of `variable` and `state`.',
  example: 'why: { type: diagnose, from: crowd, zones: zones.csv }',
  options: z
    .strictObject({
      zones: pathOption('reads').optional().describe('a file of zones, with `gateway` or `power` columns'),
      model: pathOption('reads')
        .optional()
        .describe('a YAML file of causes and alarms, or a BIF, UAI or .fg file'),
      ...diagnosisSettings.shape,
    })
    .superRefine((options, context) => {
      const found = mistakeIn(options);
      if (found) context.addIssue({ code: 'custom', path: [found[0]], message: found[1] });
      if (options.model && !isDeepStrictEqual(options.priors, diagnosisSettings.parse({}).priors))
        context.addIssue({
          code: 'custom',
          path: ['priors'],
          message: 'applies only with zones; a model has its own',
        });
    }),
  accepts: ['estimates', 'records'],
  gives: 'causes',
  misfit({ zones }, kinds) {
    if (zones === undefined)
      return kinds.includes('estimates')
        ? "a diagnosis with a model takes rows of readings; for a filter's estimates, give zones in place of model"
        : undefined;
    return kinds.includes('records')
      ? "a diagnosis with zones takes a collectiveFilter's estimates; for rows of readings, give model in place of zones"
      : undefined;
  },
  // The machine notices a changed model itself, and keeps the readings that still fit.
  stateKey: ({ zones }) => zones !== undefined,

  async prepare({ zones, model = '', ...settings }, { name, log, wanted }) {
    const [{ modelMachines, zoneMachines }, { readZones }, { readModelFile }] = await Promise.all([
      import('../../models/diagnosis/machine.js'),
      import('../../connectors/files/tables.js'),
      import('../../connectors/files/factors/model.js'),
    ]);
    const table = zones === undefined ? undefined : await readZones(zones);
    if (table?.every(({ gateway, power }) => gateway === undefined && power === undefined))
      log.warn(
        { component: name },
        'No zone has a "gateway" or a "power", so only single counters can be blamed.',
      );
    const create = table
      ? zoneMachines(table, settings)
      : modelMachines(await readModelFile(model), settings);
    return (site, saved): Machine<Estimate | Row, CauseChange | Aside> => {
      const machine = create(site, saved);
      let [stale, dueAt] = [true, 0];
      const withBoard = (said: Said[], now = false): Said[] => {
        stale ||= said.length > 0;
        if (!wanted.has(CAUSE_BOARDS) || !stale || (!now && performance.now() < dueAt)) return said;
        const board = machine.board(name);
        [stale, dueAt] = [false, performance.now() + BOARD_INTERVAL];
        return board ? [...said, new Aside(CAUSE_BOARDS, board)] : said;
      };
      return {
        push(record) {
          stale = true;
          return withBoard(machine.push(record));
        },
        settle: () => withBoard([]),
        idle: (quiet) => withBoard(machine.idle(quiet), true),
        flush: () => withBoard([], true),
        save: () => machine.save(),
      };
    };
  },
});
