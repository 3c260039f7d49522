import { isBoard, readBoard, readBoardSites, writeBoards } from './boards.js';
import { storeError } from './faults.js';
import { readFiring, writeFiring } from './firing.js';
import { type Folder, openFolder } from './folder.js';
import { openFrames } from './frames.js';
import { openOutboxes } from './outboxes.js';
import { openResults } from './results.js';
import { createTables } from './schema.js';
import { connect } from './sql.js';
import { readSites, readStates, writeStates } from './states.js';
import type { Store } from './types.js';

export { StateInUse } from './folder.js';

const BACKUP_EVERY = 5 * 60_000;

export interface StoreOptions {
  /** Made if it is absent. Without one the store is in memory, and ends with the process. */
  readonly folder?: string;
  /** How long results are kept behind each site's newest, in milliseconds of event time. */
  readonly retention: number;
}

/** Opens the embedded store at its last checkpoint. A store that is in use or damaged is refused. */
export function openStore({ folder, retention }: StoreOptions): Store {
  const sql = connect();
  let files: Folder | undefined;
  let closed = false;
  let failed = false;
  let changed = false;

  /** Gives a failure its file, cause and remedy. */
  const guarded =
    <Given extends unknown[], Result>(work: (...given: Given) => Result) =>
    (...given: Given): Result => {
      if (closed) throw new Error('the store is closed');
      try {
        return work(...given);
      } catch (error) {
        throw storeError(error, folder);
      }
    };

  const release = (): void => {
    closed = true;
    try {
      files?.close();
    } finally {
      sql.close();
    }
  };

  const open = (): Store => {
    if (folder === undefined) {
      sql.exec(`ATTACH ':memory:' AS store`);
      createTables(sql, 'store');
    } else files = openFolder(sql, folder);
    const outboxes = openOutboxes(sql);
    const results = openResults(sql, retention);
    const frames = openFrames(sql, retention, guarded);

    const verify = (): void => {
      for (const site of readSites(sql)) readStates(sql, site);
      outboxes.verify();
    };
    /** Checks first, so that damage never replaces a good backup. */
    const backUp = (): void => {
      verify();
      files?.backUp();
    };
    verify();

    return {
      load: guarded((site) => readStates(sql, site).filter(({ component }) => !isBoard(component))),
      board: guarded((operator, site) => readBoard(sql, operator, site)),
      boardSites: guarded((operator) => readBoardSites(sql, operator)),
      sites: guarded(() => readSites(sql).filter((site) => site !== '')),
      firing: guarded((stream) => readFiring(sql, stream)),
      query: guarded(results.query),
      newestDeadLetters: guarded(results.newestDeadLetters),
      frames: { sites: guarded(frames.sites), times: guarded(frames.times), at: guarded(frames.at) },
      outbox: guarded((sink) => {
        const { add, pending, remove, size } = outboxes.of(sink);
        return { add, size, pending: guarded(pending), remove: guarded(remove) };
      }),
      commit: guarded((checkpoint) => {
        failed = true;
        // Before the transaction, so that a commit that throws has committed nothing.
        if (files && files.backupAge() > BACKUP_EVERY) backUp();
        const afterwards: (() => void)[] = [];
        sql.transaction(() => {
          writeStates(sql, checkpoint);
          writeBoards(sql, checkpoint);
          writeFiring(sql, checkpoint);
          afterwards.push(outboxes.write(checkpoint.dropped ?? []), results.write(checkpoint.results));
          afterwards.push(frames.write(checkpoint.frames ?? []));
          sql.run('UPDATE counters SET checkpoints = checkpoints + 1');
          const [count] = sql.get<[number]>('SELECT checkpoints FROM counters') ?? [0];
          afterwards.push(() => files?.committed(count));
        });
        for (const step of afterwards) step();
        failed = false;
        changed = true;
      }),
      close() {
        if (closed) return;
        guarded(() => {
          try {
            if (files && changed && !failed) backUp();
          } finally {
            release();
          }
        })();
      },
    };
  };

  try {
    return guarded(open)();
  } catch (error) {
    release();
    throw error;
  }
}
