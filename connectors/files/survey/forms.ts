import { InputError } from '../../../records/errors.js';
import {
  cleanNumber,
  createNumberSurvey,
  type NumberForm,
  type NumberHints,
} from '../../../records/number-forms.js';
import type { ReadOptions } from '../../../records/read-options.js';
import { cleanTime, createClockSurvey, createTimeSurvey, joinTime } from '../../../records/time-forms.js';
import type { ClockForm, TimeForm } from '../../../records/time-forms.js';
import { isMissing } from '../cells.js';
import { csvParser } from '../csv.js';
import { readChunk } from '../text.js';
import type { NumberKind } from './columns.js';
import type { Extent } from './header.js';
import { contentOf, ISO, OTHER_NUMBER, OTHER_TEXT, type Outline, type Profile } from './profile.js';
import { rowShaper } from './rows.js';

/** Such as 1.234 or 1,234. */
const EITHER_WAY = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

/** Which columns a row reader takes as numbers and as times. */
export interface Declared {
  readonly numbers: { readonly columns: readonly number[]; readonly kind: NumberKind }[];
  readonly times: { readonly column: number; readonly clock?: number }[];
}

/** How each of the declared is written, in the same order. */
export interface Forms {
  readonly numbers: readonly NumberForm[];
  readonly times: readonly { readonly time: TimeForm; readonly clock?: ClockForm }[];
}

const hintsFor = (kind: NumberKind): NumberHints => ({
  counts: kind === 'counts',
  small: kind === 'small' || kind === 'shares',
  percent: kind === 'shares',
});

/** Goes through the file once more, unless the declared columns hold only plain numbers and ISO times. */
export async function settleForms(
  { file, start, finished }: Extent,
  table: Outline & Profile,
  declared: Declared,
  { decimal, dateOrder, timezone }: ReadOptions,
): Promise<Forms> {
  const { kinds, delimiter, headerLine } = table;
  const numbers = declared.numbers.map((group) => ({ ...group, survey: createNumberSurvey() }));
  const times = declared.times.map((one) => ({
    ...one,
    survey: createTimeSurvey(),
    clocks: createClockSurvey(),
  }));
  const taken = new Set([...numbers.flatMap(({ columns }) => columns), ...times.map(({ column }) => column)]);
  const others = {
    columns: [...kinds.keys()].filter(
      (column) => !taken.has(column) && contentOf(kinds[column]) === 'numbers',
    ),
    survey: createNumberSurvey(),
  };
  const hasOdd = (column: number): boolean =>
    decimal === 'comma' || (kinds[column] & (OTHER_NUMBER | OTHER_TEXT)) > 0;
  const oddNumbers = numbers.some(({ columns }) => columns.some(hasOdd)) ? [...numbers, others] : [];
  const oddTimes = times.filter(({ column, clock }) => clock !== undefined || (kinds[column] & ~ISO) > 0);

  const shape = rowShaper(table);
  for (let cursor = start; oddNumbers.length + oddTimes.length > 0 && cursor.offset < file.size;) {
    const chunk = await readChunk(file, cursor, csvParser(delimiter), finished);
    if (!chunk) break;
    cursor = chunk.next;
    for (const row of chunk.rows) {
      const { line } = row;
      if (line <= headerLine || 'fault' in row) continue;
      let cells: string[] | undefined;
      try {
        cells = shape(row);
      } catch (error) {
        // It is refused when the rows are read.
        if (!(error instanceof InputError)) throw error;
      }
      if (!cells) continue;
      for (const { columns, survey } of oddNumbers)
        for (const column of columns) survey.see(cells[column], line);
      for (const { column, clock, survey, clocks } of oddTimes) {
        if (clock !== undefined) clocks.see(cells[clock], line);
        survey.see(clock === undefined ? cells[column] : joinTime(cells[column], cells[clock]), line);
      }
    }
  }

  const source = file.path;
  const shown = new Set([...numbers, others].flatMap(({ survey }) => survey.evidence() ?? []));
  const elsewhere = shown.size === 1 ? [...shown][0] : file.typed ? 'point' : undefined;
  return {
    numbers: numbers.map(({ survey, kind }) =>
      survey.settle({ ...hintsFor(kind), decimal, delimiter, elsewhere, source }),
    ),
    times: times.map(({ survey, clocks, clock }) => ({
      ...(clock !== undefined && { clock: clocks.settle({ source }) }),
      time: survey.settle({ dateOrder, timezone, source }),
    })),
  };
}

export function notesOf({ numbers, times }: Forms): string[] {
  return [...times.flatMap(({ time, clock }) => [time, clock]), ...numbers].flatMap(
    (form) => form?.note ?? [],
  );
}

/** Rewrites the declared cells of a row in place. */
export function cellCleaner(declared: Declared, forms: Forms, delimiter: string): (cells: string[]) => void {
  const numbers = declared.numbers.map((group, i) => ({ ...group, form: forms.numbers[i] ?? {} }));
  const times = declared.times.map((one, i) => ({ ...one, form: forms.times[i] ?? { time: {} } }));
  return (cells) => {
    for (const { columns, kind, form } of numbers) {
      for (const column of columns) {
        const cell = cells[column];
        if (isSmallWhole(cell)) continue;
        let own = form;
        if (!form.decimal && EITHER_WAY.test(cell)) {
          // It came after the survey, so it stands alone.
          const survey = createNumberSurvey();
          survey.see(cell, 0);
          own = survey.settle({ ...hintsFor(kind), delimiter });
        }
        cells[column] = cleanNumber(cell, own);
      }
    }
    for (const { column, clock, form } of times) {
      if (clock === undefined) cells[column] = cleanTime(cells[column], form.time);
      else if (!isMissing(cells[column]))
        cells[column] = cleanTime(joinTime(cells[column], cells[clock], form.clock ?? {}), form.time);
    }
  };
}

function isSmallWhole(cell: string): boolean {
  if (cell.length > 4) return false;
  for (let i = 0; i < cell.length; i++) if (cell.charCodeAt(i) < 48 || cell.charCodeAt(i) > 57) return false;
  return true;
}
