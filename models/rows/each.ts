import type { Machine } from '../../records/ports.js';
import type { Rejection, Row } from '../../records/streams.js';

/** A machine without state, that makes at most one record of each. */
export const eachRow = (change: (row: Row) => Row | Rejection | undefined): Machine<Row, Row> => ({
  push(row) {
    const result = change(row);
    return result ? [result] : [];
  },
  flush: () => [],
});
