import type { PortableWorkspace } from '../../../compute/device/workspace.js';
import type { Step } from '../../../records/counts.js';
import { OUTSIDE } from '../../../records/zones.js';
import type { Transition } from '../chain.js';
import type { Site } from '../site.js';
import { createMovesMemory, type MovesMemory, readTable, type StepTable } from './learn.js';
import { type ListedTransition, listOver } from './listed.js';
import { noiseScaleOf, tallyNoise } from './noise-scale.js';
import { Room } from './room.js';
import { listingAt, unusedRows } from './rows.js';

/** The steepest that the loss on a flow gets, as the logarithm of the factor by which it can move that flow. */
const MAX_SLOPE = 3;

/** Reads a site's noisy moves step by step, and lays each step's over the movement model. */
export class MoveTables {
  /** All that outlives a step, besides the tables that are still in the window. */
  memory: MovesMemory = createMovesMemory();
  private readonly index: ReadonlyMap<string, number>;
  /** One for each position in the window. */
  private readonly rooms: Room[];

  constructor(
    workspace: PortableWorkspace,
    private readonly site: Site,
  ) {
    const { ids, settings } = site;
    this.index = new Map(
      [...ids, ...(settings.population === undefined ? [OUTSIDE] : [])].map((id, i) => [id, i]),
    );
    this.rooms = Array.from({ length: settings.lag + 1 }, () => new Room(workspace));
  }

  /** A step's table, if it has one. With `remember`, later steps learn from it. */
  read(step: Step, base: Transition, occupancy: Float64Array, remember: boolean): StepTable | undefined {
    const listing = listingAt(this.site, this.index, step);
    if (listing.from.length === 0) return undefined;
    const read = readTable(this.memory, { listing, step, base, occupancy, settings: this.site.settings });
    if (remember) read.remember();
    return read.table;
  }

  /**
   * The transition with a table's prior and evidence, when the evidence has this weight.
   *
   * The table's chances have already seen its readings, so the prior is those chances with the evidence's expected
   * factor divided out. The MAP update then puts it back, and no reading counts twice.
   *
   * @param position of the step in the window
   */
  lay(table: StepTable, base: Transition, weight: number, position: number): ListedTransition {
    const slope = Math.min(weight / table.scale, MAX_SLOPE);
    table.leans.forEach((lean, k) => (table.potentials[k] += (slope - table.slope) * lean));
    table.slope = slope;
    const prior = table.chances.map((chance, k) => chance * Math.exp(-slope * table.leans[k]));
    return listOver(base, { ...table, prior, scale: 1 / slope }, this.rooms[position]);
  }

  /**
   * @param start when the site's first step starts
   * @param newest a step whose table has not been read yet
   */
  warnings(start: number, newest: Step): string[] {
    const listing = listingAt(this.site, this.index, newest);
    const tally = tallyNoise(this.memory.noise, listing, this.site.ids.length, newest);
    const { scale, source } = noiseScaleOf(tally);
    const estimated = `The moves' noise scale is not given. So far it is ${Number(scale.toPrecision(3))}, ${source}. Each table refines it.`;
    return [
      ...unusedRows(this.site, start),
      ...(this.site.settings.movesScale === undefined ? [estimated] : []),
    ];
  }
}
