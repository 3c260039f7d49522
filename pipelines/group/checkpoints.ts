import type { PartitionState } from '../../connectors/kafka/state-records.js';
import type { Offsets, Tenure } from '../../connectors/kafka/tenure.js';
import { checkEncoding, decodeState, encodeState } from '../../connectors/store/codec.js';
import type { SavedState, Store } from '../../connectors/store/types.js';
import type { Logger } from '../../records/ports.js';
import type { RunStatus } from '../../records/status.js';
import { Checkpoints, type Kept, UNFINISHED } from '../runner/checkpoints.js';
import type { Bookmark } from '../runner/intake.js';
import { append, noRecords } from '../runner/shift.js';
import type { Admitted, StateChange } from '../runner/types.js';

/**
 * Checkpoints of a member of a consumer group. The sites' state and the offsets go to Kafka, so that they follow
 * their partition. The sinks' state goes to the embedded store first, so a crash in between repeats and never loses.
 */
export class GroupCheckpoints extends Checkpoints {
  private readonly unfinished = noRecords();
  private readonly restored = new Map<string, SavedState[]>();
  /** The partitions whose last commit had unfinished records. */
  private readonly holding = new Set<number>();

  constructor(
    store: Store,
    keys: ReadonlyMap<string, string>,
    status: RunStatus,
    log: Logger,
    private readonly tenure: Tenure,
    private readonly source: string,
  ) {
    super(store, keys, status, log);
    const misfits = new Set<string>();
    for (const [partition, states] of tenure.states) {
      for (const { component, site, fits, bytes } of states) {
        checkEncoding(bytes);
        if (component === UNFINISHED) {
          append(this.unfinished, decodeState(bytes) as Admitted);
          this.holding.add(partition);
        } else if (fits !== (keys.get(component) ?? '')) misfits.add(component);
        else this.restored.set(site, [...(this.restored.get(site) ?? []), { component, site, bytes }]);
      }
    }
    tenure.states.clear();
    for (const component of misfits)
      log.warn(
        { component },
        `the state of "${component}" in Kafka does not fit this pipeline, and is not used`,
      );
  }

  override saved(component: string): unknown {
    return component === UNFINISHED
      ? this.unfinished
      : component === this.source
        ? undefined
        : super.saved(component);
  }

  override sites(): [site: string, states: SavedState[]][] {
    const sites = [...this.restored];
    this.restored.clear();
    return sites;
  }

  protected override async write(
    ends: readonly [string, unknown][],
    sites: readonly StateChange[],
    kept: Kept,
  ): Promise<void> {
    const { tenure, holding, source } = this;
    const own = new Map(ends);
    await super.write(
      ends.filter(([name]) => name !== source && name !== UNFINISHED),
      [],
      kept,
    );
    const states = new Map(
      [...tenure.partitions.keys()].map((partition): [number, PartitionState[]] => [partition, []]),
    );
    for (const state of sites)
      states
        .get(tenure.homes.get(state.site) ?? -1)
        ?.push({ ...state, fits: this.keys.get(state.component) ?? '' });
    for (const [partition, list] of own.has(UNFINISHED) ? states : []) {
      const left = append(
        noRecords(),
        own.get(UNFINISHED) as Admitted,
        (site) => tenure.homes.get(site) === partition,
      );
      const [had, has] = [holding.delete(partition), left.records.length > 0];
      if (has) holding.add(partition);
      if (had || has)
        list.push({ component: UNFINISHED, site: '', fits: '', bytes: has ? encodeState(left) : undefined });
    }
    await tenure.commit(states, (own.get(source) as Bookmark | undefined)?.position as Offsets | undefined);
  }
}
