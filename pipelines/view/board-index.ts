import type { Store } from '../../connectors/store/types.js';
import type { Board, NamedBoard } from '../../records/view.js';

export interface BoardIndex<Kind extends Board, Summary> {
  /** By operator, then site. A `revision` changes whenever its board does. */
  list(): (Summary & { readonly revision: string })[];
  board(operator: string, site: string): Kind | undefined;
  /** The milliseconds on the clock since the board's time last moved, or since this process started. */
  stillFor(operator: string, site: string): number;
  /** Tell it of each new board. Those of other operators are passed over. */
  committed(boards: readonly NamedBoard[]): void;
}

/** Holds a summary of each board of some operators, all of one type. The boards themselves stay in the store. */
export function indexBoards<Kind extends Board, Summary>(
  store: Store,
  operators: readonly string[],
  summarise: (board: Kind, operator: string) => Summary,
): BoardIndex<Kind, Summary> {
  const known = new Map<string, { summary: Summary & { revision: string }; time: number; movedAt: number }>();
  const idOf = (operator: string, site: string): string => JSON.stringify([operator, site]);
  // So that no revision of an earlier process is met again.
  const start = Date.now().toString(36);
  let revisions = 0;
  const note = ({ operator, board }: NamedBoard): void => {
    if (!operators.includes(operator)) return;
    const id = idOf(operator, board.site);
    const before = known.get(id);
    known.set(id, {
      summary: { ...summarise(board as Kind, operator), revision: `${start}-${++revisions}` },
      time: board.time,
      movedAt: before?.time === board.time ? before.movedAt : Date.now(),
    });
  };
  for (const operator of operators) {
    for (const site of store.boardSites(operator)) {
      const board = store.board(operator, site);
      if (board) note({ operator, board });
    }
  }
  return {
    list: () => [...known.keys()].sort().flatMap((id) => known.get(id)?.summary ?? []),
    board: (operator, site) => store.board(operator, site) as Kind | undefined,
    stillFor: (operator, site) =>
      Math.max(0, Date.now() - (known.get(idOf(operator, site))?.movedAt ?? Infinity)),
    committed: (boards) => boards.forEach(note),
  };
}
