import { quote } from './errors.js';
import { describeSighting, refusal, type Sighting } from './form-errors.js';

type Decimal = 'point' | 'comma';

/** How a column writes its numbers. Plain data; `{}` takes plain decimals and whatever has only one meaning. */
export interface NumberForm {
  readonly decimal?: Decimal;
  /** 12% is 0.12. */
  readonly percent?: boolean;
  /** What was found or assumed. None for plain numbers. */
  readonly note?: string;
}

export interface NumberHints {
  /** The user's choice, which nothing overrides. */
  readonly decimal?: Decimal;
  /** The file's delimiter, as a name or as the character. */
  readonly delimiter?: string;
  /** What the file's other columns show: see `NumberSurvey.evidence`. */
  readonly elsewhere?: Decimal;
  /** The column holds counts, which are usually whole. */
  readonly counts?: boolean;
  /** The column holds values below 1000, such as degrees or probabilities. */
  readonly small?: boolean;
  /** The column may hold percentages. */
  readonly percent?: boolean;
  /** The file, for the place of an error. */
  readonly source?: string;
}

export interface NumberSurvey {
  /** Never throws. A cell that is no number is ignored, and left for its row's reader to refuse. */
  see(text: string, line: number): void;
  /** The decimal mark that the cells prove, if they prove just one. */
  evidence(): Decimal | undefined;
  /** Throws an InputError if the column is ambiguous or at odds with itself. */
  settle(options?: NumberHints): NumberForm;
}

const MAX_LENGTH = 64;
const WHOLE = /^-?\d+$/;
const PLAIN = /^-?\d+\.\d+$/;
const FLAG = '--decimal point or comma (decimal in a pipeline)';

function shape(decimal: string, group: string): RegExp {
  const western = String.raw`[1-9]\d{0,2}(?:${group}\d{3})+|[1-9]\d{0,2}(?: \d{3})+|[1-9]\d{0,2}(?:'\d{3})+`;
  const indian = String.raw`[1-9]\d?(?:,\d\d)+,\d{3}`;
  const grouped = decimal === ',' ? western : `${western}|${indian}`;
  return new RegExp(
    String.raw`^([+-]?)(?=${decimal}?\d)(\d*|${grouped})(?:${decimal}(\d*))?(e[+-]?\d+)?$`,
    'i',
  );
}
const SHAPES = { point: shape(String.raw`\.`, ','), comma: shape(',', String.raw`\.`) };

function tidy(text: string): string {
  return text
    .trim()
    .replace(/^[\u2212\u2013]/, '-')
    .replace(/[\u00a0\u202f\u2009]/g, ' ')
    .replace(/[\u2019\u02bc]/g, "'");
}

const withoutPercent = (text: string): string => text.replace(/ ?%$/, '');

function read(text: string, decimal: Decimal): string | undefined {
  const match = SHAPES[decimal].exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction, power = ''] = match;
  return `${sign === '-' ? '-' : ''}${whole.replace(/\D/g, '') || '0'}${fraction ? `.${fraction}` : ''}${power}`;
}

/** Whether a cell is a number under either decimal mark. */
export function looksLikeNumber(text: string): boolean {
  if (text.length > MAX_LENGTH) return false;
  const tidied = tidy(text);
  return SHAPES.point.test(tidied) || SHAPES.comma.test(tidied);
}

/** Looks at every cell of a column of numbers, in constant memory. */
export function createNumberSurvey(): NumberSurvey {
  /** `point` and `comma` prove that mark; `either` reads both ways; `small` and `large` are whole and bare. */
  const seen: Partial<Record<Decimal | 'either' | 'small' | 'large' | 'grouped' | 'percent', Sighting>> = {};
  const doubtful = new Set<string>();
  let hundreds = false;

  function see(text: string, line: number): void {
    if (text.length > MAX_LENGTH) return;
    if (WHOLE.test(text)) {
      if (text.length > (text[0] === '-' ? 4 : 3)) seen.large ??= { text, line };
      // Zero and -1 are written bare among decimals too.
      else if (!seen.small && Number(text) > 0) seen.small = { text, line };
      hundreds ||= text.length === 3;
      return;
    }
    if (seen.point && PLAIN.test(text)) return;
    const tidied = tidy(text);
    const bare = withoutPercent(tidied);
    const [point, comma] = [read(bare, 'point'), read(bare, 'comma')];
    if (point === undefined && comma === undefined) return;
    if (bare !== tidied) seen.percent ??= { text, line };
    if (/[ ']/.test(bare)) seen.grouped ??= { text, line };
    if (point === comma) return;
    if (point === undefined || comma === undefined) seen[point ? 'point' : 'comma'] ??= { text, line };
    else {
      seen.either ??= { text, line };
      doubtful.add(bare.includes(',') ? ',' : '.');
    }
    if (point && bare.includes(',') && !comma) seen.grouped ??= { text, line };
  }

  function evidence(): Decimal | undefined {
    if (seen.point) return seen.comma ? undefined : 'point';
    return seen.comma && 'comma';
  }

  function choose(hints: NumberHints): Decimal | undefined {
    const { decimal, source } = hints;
    const { point, comma, either } = seen;
    if (decimal) {
      const odd = decimal === 'point' ? comma : point;
      if (!odd) return decimal;
      throw refusal(
        `the number ${quote(odd.text)} does not have a decimal ${decimal}; check ${FLAG}`,
        odd,
        source,
      );
    }
    if (point && comma) {
      const reason = `the numbers mix decimal marks: ${describeSighting(point)} and ${describeSighting(comma)}; write them all alike`;
      throw refusal(reason, point.line > comma.line ? point : comma, source);
    }
    if (!either || point || comma) return evidence();
    const found = doubtful.size === 1 ? infer(doubtful.has(',') ? 'comma' : 'point', hints) : undefined;
    if (found) return found;
    throw refusal(
      `the mark in ${quote(either.text)} could set off decimals or thousands; give ${FLAG}`,
      either,
      source,
    );
  }

  /** The decimal mark of a column whose only marks stand before exactly three digits. */
  function infer(mark: Decimal, { delimiter, elsewhere, counts, small }: NumberHints): Decimal | undefined {
    const other = mark === 'point' ? 'comma' : 'point';
    const commas = delimiter === 'comma' || delimiter === ',';
    if (small || seen.percent || seen.grouped) return mark;
    const thousands = counts && seen.small && !seen.large;
    // Counts such as 950, 987 and 1.012 cast doubt even on a comma-separated file.
    if (commas && mark === 'point' && elsewhere !== 'comma')
      return thousands && hundreds ? undefined : 'point';
    if (thousands) return elsewhere === mark ? undefined : other;
    if (elsewhere) return elsewhere;
    return commas && counts && !seen.large ? 'point' : undefined;
  }

  function settle(hints: NumberHints = {}): NumberForm {
    const decimal = choose(hints);
    const percent = hints.percent === true;
    const form = { ...(decimal && { decimal }), ...(percent && { percent }) };
    const example = seen.either ?? seen.comma ?? seen.grouped ?? seen.percent;
    const clean = example && cleanNumber(example.text, form);
    // Among other decimals, 1.234 needs no remark.
    const shown = clean === example?.text ? (seen.grouped ?? (percent ? seen.percent : undefined)) : example;
    if (!shown || cleanNumber(shown.text, form) === shown.text) return form;
    return {
      ...form,
      note: `numbers such as ${quote(shown.text)} are read as ${cleanNumber(shown.text, form)}`,
    };
  }

  return { see, evidence, settle };
}

/** Rewrites a number as plain decimal text. Text that is no number in this form comes back as it is. */
export function cleanNumber(text: string, { decimal, percent }: NumberForm): string {
  if (text.length > MAX_LENGTH || WHOLE.test(text) || (decimal !== 'comma' && PLAIN.test(text))) return text;
  const tidied = tidy(text);
  const bare = percent ? withoutPercent(tidied) : tidied;
  let clean = read(bare, decimal ?? 'point');
  if (!decimal) {
    const other = read(bare, 'comma');
    if (clean !== undefined && other !== undefined && clean !== other) return text;
    clean ??= other;
  }
  if (clean === undefined) return text;
  if (bare === tidied) return clean;
  const [digits, power = '0'] = clean.split(/e/i);
  return String(Number(`${digits}e${Number(power) - 2}`));
}
