import type { BoardKey, NamedBoard } from '../../records/status.js';
import type { ClassBoard } from '../../records/graphs.js';
import { decodeState, encodeState } from './codec.js';
import { pack, type Sql, unpack } from './sql.js';
import { readStates, writeStates } from './states.js';
import type { Checkpoint } from './types.js';

/** A board is kept among its site's states, under a name that no component can have. */
const PREFIX = '$board:';

export const isBoard = (component: string): boolean => component.startsWith(PREFIX);

export function writeBoards(sql: Sql, { boards = [], dropped = [] }: Checkpoint): void {
  const stateOf = ({ classifier, board }: NamedBoard): Checkpoint['states'][number] => ({
    component: PREFIX + classifier,
    site: board.site,
    bytes: encodeState(board),
  });
  writeStates(sql, { dropped: dropped.map((name) => PREFIX + name), states: boards.map(stateOf) });
}

export function readBoard(sql: Sql, { classifier, site }: BoardKey): ClassBoard | undefined {
  const state = readStates(sql, site, PREFIX + classifier).at(0);
  return state && (decodeState(state.bytes) as ClassBoard);
}

export function readBoardSites(sql: Sql, classifier: string): string[] {
  return sql
    .all<[Buffer]>('SELECT CAST(site AS BLOB) FROM states WHERE component = ?', pack(PREFIX + classifier))
    .map(([site]) => unpack(site));
}
