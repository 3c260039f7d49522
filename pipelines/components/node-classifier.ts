import type { Said } from '../../models/graphs/live/machine.js';
import { classifierOptions } from '../../models/graphs/live/options.js';
import { trainingOn } from '../../operators/training/devices.js';
import { defineOperator } from '../../records/components.js';
import { BOARDS, type ClassChange } from '../../records/graphs.js';
import type { Machine } from '../../records/ports.js';
import type { NamedBoard } from '../../records/view.js';
import { Aside, Rejection, type Row } from '../../records/streams.js';

/** Boards are this many milliseconds apart, or further if they would take over a twentieth of the time. */
const BOARD_INTERVAL = 500;

const OUTPUTS = {
  classes: {
    kind: 'classes',
    summary: "A node's class, whenever that or `suspect` changes. It is the same as the main stream.",
    rows: (change: ClassChange): Row[] => [change],
  },
  // These are not drawn from the main stream: the machine gives them as Asides.
  versions: {
    kind: 'versions',
    summary: 'The outcome of each training, and each rollback.',
    rows: (): Row[] => [],
  },
} as const;

export const nodeClassifierComponent = defineOperator({
  type: 'nodeClassifier',
  summary:
    "Keeps each site's graph from its nodes, edges and labels, gives every node a class, and marks the labels " +
    'that look wrong. It retrains on other threads, and serves a new model only if it is no worse on held-out labels.',
  example: 'kinds: { type: nodeClassifier, from: [nodes, edges], every: 1h }',
  options: classifierOptions,
  accepts: ['records'],
  gives: 'classes',
  outputs: OUTPUTS,
  // The graph is in no other place, so no change of options may drop it.
  stateKey: () => 1,

  async prepare(settings, { name, log, wanted, device = 'auto' }) {
    const { checkMethod, ClassifierMachine, isVersion, readyTensors } =
      await import('../../models/graphs/live/machine.js');
    checkMethod(settings);
    const train = trainingOn(settings.device ?? device, settings.timeout);
    await readyTensors();
    return (site, saved): Machine<Row, ClassChange | Aside> => {
      const warn = (message: string): void => log.warn({ component: name, site }, message);
      const machine = new ClassifierMachine(
        settings,
        site,
        { train: (job) => train(job, warn), warn },
        saved,
      );
      let [shown, dueAt] = ['', 0];
      function* route(
        all: Iterable<Said | Rejection>,
        last = false,
      ): Generator<ClassChange | Aside | Rejection> {
        for (const said of all) {
          if (said instanceof Rejection || !isVersion(said)) yield said;
          else if (wanted.has('versions')) yield new Aside(`${name}.versions`, said);
        }
        if (!wanted.has(BOARDS)) return;
        const began = performance.now();
        if ((began < dueAt && !last) || shown === machine.revision) return;
        const board = machine.board();
        [shown, dueAt] = [
          machine.revision,
          began + Math.max(BOARD_INTERVAL, 20 * (performance.now() - began)),
        ];
        yield new Aside(BOARDS, { operator: name, board } satisfies NamedBoard);
      }
      return {
        push: (row) => route(machine.push(row)),
        settle: () => route(machine.settle()),
        idle: (quiet) => route(machine.idle(quiet)),
        flush: () => route(machine.flush(), true),
        goLive: () => machine.goLive(),
        save: () => machine.save(),
        gauges: () => machine.gauges(),
        close: () => machine.close(),
      };
    };
  },
});
