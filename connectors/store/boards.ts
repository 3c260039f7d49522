import type { Board, NamedBoard } from '../../records/view.js';
import { decodeState, encodeState } from './codec.js';
import { pack, type Sql, unpack } from './sql.js';
import { readStates, writeStates } from './states.js';
import type { Checkpoint } from './types.js';

/** A board is kept among its site's states, under a name that no component can have. */
const PREFIX = '$board:';

export const isBoard = (component: string): boolean => component.startsWith(PREFIX);

export function writeBoards(sql: Sql, { boards = [], dropped = [] }: Checkpoint): void {
  const stateOf = ({ operator, board }: NamedBoard): Checkpoint['states'][number] => ({
    component: PREFIX + operator,
    site: board.site,
    bytes: encodeState(board),
  });
  writeStates(sql, { dropped: dropped.map((name) => PREFIX + name), states: boards.map(stateOf) });
}

export function readBoard(sql: Sql, operator: string, site: string): Board | undefined {
  const state = readStates(sql, site, PREFIX + operator).at(0);
  return state && (decodeState(state.bytes) as Board);
}

export function readBoardSites(sql: Sql, operator: string): string[] {
  return sql
    .all<[Buffer]>('SELECT CAST(site AS BLOB) FROM states WHERE component = ?', pack(PREFIX + operator))
    .map(([site]) => unpack(site));
}
