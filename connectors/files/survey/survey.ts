import { InputError, quote } from '../../../records/errors.js';
import type { Row } from '../csv.js';
import { CHUNK_BYTES } from '../text.js';
import { asideFinder, figuresOf, unitsRow } from './asides.js';
import { looksLikeData } from './cell-kinds.js';
import type { Columns } from './columns.js';
import { cellCleaner, notesOf, settleForms, type Declared, type Forms } from './forms.js';
import { filled, type Extent, type Head, type HeaderOptions } from './header.js';
import { contentOf, profileOf, type Outline, type Profile } from './profile.js';
import { rowShaper } from './rows.js';

/** The first rows go into checkpoints, so a wide table keeps fewer. */
const SAMPLE_CELLS = 5000;
const MAX_REMEMBERED = 32;

export type SurveyOptions = HeaderOptions & Pick<Outline, 'real'>;

/** All that was settled about a table. It is plain data. */
export interface Survey extends Outline, Profile {
  readonly sample: readonly (readonly string[])[];
  readonly forms: Forms;
}

/** Makes the reader of a table's rows. */
export type Start<Reader> = (header: readonly string[], columns: Columns) => Reader;

export interface OpenTable<Reader> {
  readonly survey: Survey;
  readonly reader: Reader;
  /** The clean cells of a row under the header, or undefined if it is no data. */
  cellsOf(row: Row): string[] | undefined;
}

const remembered = new Map<string, unknown>();

/** Commands read a file several times, and need not survey a large one again while it is unchanged. */
async function once<T>(
  { file, start, finished }: Extent,
  question: unknown,
  find: () => Promise<T>,
): Promise<T> {
  if (file.size < 4 * CHUNK_BYTES) return find();
  const { dev, ino, size, mtimeMs, ctimeMs } = await file.handle.stat();
  const key = JSON.stringify([dev, ino, size, mtimeMs, ctimeMs, start.offset, finished, question]);
  if (remembered.has(key)) return remembered.get(key) as T;
  const found = await find();
  if (remembered.size >= MAX_REMEMBERED) remembered.clear();
  remembered.set(key, found);
  return found;
}

/** Looks through the whole of a table, shows its header to `start`, and settles the columns that this declares. */
export async function surveyTable<Reader>(
  extent: Extent,
  head: Head,
  start: Start<Reader>,
  options: SurveyOptions,
): Promise<OpenTable<Reader>> {
  const { header, delimiter, line, above, below } = head;
  const { real, decimal, dateOrder, timezone, note } = options;
  const units = unitsRow(header, below);
  const outline: Outline = {
    delimiter,
    header,
    headerLine: line,
    titles: (units ? [...above, units] : above).map(({ text }) => text),
    figures: figuresOf(header, units ? below.slice(1) : below),
    ...(real && { real }),
  };
  const profile = await once(extent, outline, () => profileOf(extent, outline));
  const table = { ...outline, ...profile, sample: sampleOf(below, outline, profile) };

  let begun: ReturnType<typeof begin<Reader>>;
  try {
    begun = begin(table, start);
  } catch (error) {
    if (!(error instanceof InputError) || error.place) throw error;
    const ofHeader = error.reason.startsWith('missing column') || looksLikeData(header[0]);
    const lost = ofHeader && head.hits === 0 && options.known && options.headerLine === undefined;
    const hint =
      lost && extent.file.firstLine === 1
        ? '; if there is no header, add one, and if it is on another line, give --header-line (headerLine in a file source)'
        : '';
    throw new InputError(error.reason + hint, { source: extent.file.path, line });
  }
  const { declared } = begun;
  const forms = await once(extent, [outline, declared, decimal, dateOrder, timezone], () =>
    settleForms(extent, table, declared, options),
  );

  if (delimiter !== 'comma') note?.(`cells are separated by ${delimiter}s`);
  const titles = above.filter(({ text }) => !/^"?sep=/i.test(text));
  if (titles.length > 0) {
    const title = 'cells' in titles[0] ? filled(titles[0].cells).join(', ') : titles[0].text;
    note?.(`the header is on line ${line}, and what is above it was left out: ${quote(title)}`);
  }
  return opened({ ...table, forms }, begun, note);
}

/** Goes on with a table that was surveyed earlier. */
export function resumeTable<Reader>(
  survey: Survey,
  start: Start<Reader>,
  note?: (text: string) => void,
): OpenTable<Reader> {
  return opened(survey, begin(survey, start), note);
}

function begin<Reader>(
  { header, kinds, sample }: Omit<Survey, 'forms'>,
  start: Start<Reader>,
): { reader: Reader; declared: Declared } {
  const declared: Declared = { numbers: [], times: [] };
  const reader = start(header, {
    head: sample,
    holds: (column) => contentOf(kinds[column]),
    numbers: (columns, kind = 'counts') =>
      declared.numbers.push({ columns: columns.filter((column) => column !== undefined), kind }),
    time: (column, clock) => declared.times.push({ column, clock }),
  });
  return { reader, declared };
}

function opened<Reader>(
  survey: Survey,
  { reader, declared }: { reader: Reader; declared: Declared },
  note?: (text: string) => void,
): OpenTable<Reader> {
  for (const text of notesOf(survey.forms)) note?.(text);
  const shape = rowShaper(survey, note);
  const clean = cellCleaner(declared, survey.forms, survey.delimiter);
  return {
    survey,
    reader,
    cellsOf(row) {
      const cells = shape(row);
      if (cells) clean(cells);
      return cells;
    },
  };
}

function sampleOf(rows: readonly Row[], outline: Outline, { footer }: Profile): string[][] {
  const { header } = outline;
  const asideOf = asideFinder(outline);
  const isData = (row: Row): boolean => {
    try {
      const fits = filled(row.cells.slice(header.length)).length === 0;
      return fits && !footer.includes(row.line) && !asideOf(row)?.sure;
    } catch (error) {
      if (error instanceof InputError) return false;
      throw error;
    }
  };
  return rows
    .filter(isData)
    .slice(0, Math.max(3, SAMPLE_CELLS / header.length))
    .map(({ cells }) => header.map((_, column) => cells[column] ?? ''));
}
