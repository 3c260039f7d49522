import type { Page, TimelineRow } from '../../api.js';
import { indexAt } from '../clock.js';

/** The most steps that the scrubber holds. The oldest make way. */
export const MAX_STEPS = 20_000;

export async function* pagesOf<Row>(
  ask: (after?: string) => Promise<Page<Row>>,
): AsyncGenerator<readonly Row[]> {
  let after: string | undefined;
  do {
    const page = await ask(after);
    yield page.rows;
    after = page.next;
  } while (after !== undefined);
}

/** Adds or replaces steps, in any order. A final step is never replaced by a provisional one. */
export function withSteps(timeline: readonly TimelineRow[], rows: Iterable<TimelineRow>): TimelineRow[] {
  const merged = [...timeline];
  for (const row of rows) {
    const moment = Date.parse(row.time);
    const at = indexAt(merged, moment);
    if (at < 0 || Date.parse(merged[at].time) !== moment) merged.splice(at + 1, 0, row);
    else if (row.final || !merged[at].final) merged[at] = row;
  }
  return merged.slice(-MAX_STEPS);
}

/** The length of the newest step; 0 until there are two. */
export function stepOf(timeline: readonly TimelineRow[]): number {
  const [before, last] = timeline.slice(-2);
  return last ? Date.parse(last.time) - Date.parse(before.time) : 0;
}
