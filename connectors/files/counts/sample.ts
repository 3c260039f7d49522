import { headerKey } from '../columns.js';
import { timeColumns, type LayoutOptions } from '../counts-layout.js';
import { streamTable, type TableOptions } from '../table.js';
import { namesAClock } from './names.js';
import { timeColumnList } from './time.js';

export type Sample = readonly (readonly string[])[];

const MAX_CELLS = 400_000;
const MAX_ROWS = 20_000;

/** FNV-1a, mixed so that its low bits do not follow the last character. */
export function hashText(text: string, hash = 0x811c9dc5): number {
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 0;
}

/**
 * Every row of some of a file's times. They are chosen by their hash, so the order of the rows does not matter,
 * and rows that share a time stay together. A header that leaves nothing to find out gets no sample.
 */
export async function sampleRows(
  path: string,
  options: TableOptions & LayoutOptions,
  isCounts: (header: readonly string[]) => boolean = () => true,
): Promise<Sample | undefined> {
  const byTime = new Map<number, (readonly string[])[]>();
  let [held, ceiling, plain] = [0, 2 ** 32, false];
  const table = streamTable<true>(
    path,
    (header, columns) => {
      plain = !isCounts(header) || /^count,(site,)?time,zone$/.test(header.map(headerKey).sort().join());
      if (plain) return (_cells, _place, stop) => stop.push(true);
      const clocks = [...header.keys()].filter((column) => namesAClock(header[column]));
      const key = [...timeColumnList(timeColumns(header, columns, options)), ...clocks.slice(0, 1)];
      const most = Math.min(MAX_ROWS, Math.ceil(MAX_CELLS / header.length));
      return (cells) => {
        const hash = key.reduce((sofar, column) => hashText(cells[column], sofar), 1);
        if (hash >= ceiling || (held >= most && byTime.size === 1 && byTime.has(hash))) return;
        if (!byTime.get(hash)?.push([...cells])) byTime.set(hash, [[...cells]]);
        if (++held <= most) return;
        const hashes = [...byTime.keys()].sort((a, b) => a - b);
        for (const dropped of hashes.splice(Math.ceil(hashes.length / 2)).reverse()) {
          held -= byTime.get(dropped)?.length ?? 0;
          byTime.delete((ceiling = dropped));
        }
      };
    },
    options,
  );
  await table.next();
  await table.return(undefined);
  return plain ? undefined : [...byTime.values()].flat();
}
