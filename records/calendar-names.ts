const LANGUAGES = 'en de fr es it pt nl sv nb da fi pl cs sk hu ro ca tr'.split(' ');
const ENGLISH_MONTHS =
  'january february march april may june july august september october november december';
const ENGLISH_DAYS = /^(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?$/;

const englishMonths = new Map<string, number>([['sept', 9]]);
ENGLISH_MONTHS.split(' ').forEach((name, i) => englishMonths.set(name, i + 1).set(name.slice(0, 3), i + 1));

// Made on first use, as Intl is slow to start.
let months: Map<string, number> | undefined;
let weekdays: Set<string> | undefined;

/** The month, from 1, of a lower-case name or abbreviation. None for a word that languages use for different months. */
export function monthNamed(word: string): number | undefined {
  return englishMonths.get(word) ?? ((months ??= listMonths()).get(word) || undefined);
}

export function isWeekday(word: string): boolean {
  return ENGLISH_DAYS.test(word) || (weekdays ??= listWeekdays()).has(word);
}

function listMonths(): Map<string, number> {
  const found = new Map([['mrz', 3]]);
  for (const month of ['long', 'short'] as const) {
    // Beside a day, some languages inflect the name.
    for (const day of ['numeric', undefined] as const) {
      for (const language of LANGUAGES) {
        names(language, { month, day }, 'month', 12).forEach((name, i) =>
          found.set(name, (found.get(name) ?? i + 1) === i + 1 ? i + 1 : 0),
        );
      }
    }
  }
  return found;
}

function listWeekdays(): Set<string> {
  return new Set(
    LANGUAGES.flatMap((language) =>
      (['long', 'short'] as const).flatMap((weekday) => names(language, { weekday }, 'weekday', 7)),
    ),
  );
}

function names(
  language: string,
  options: Intl.DateTimeFormatOptions,
  type: 'month' | 'weekday',
  count: number,
): string[] {
  const format = new Intl.DateTimeFormat(language, { ...options, timeZone: 'UTC' });
  return Array.from({ length: count }, (_, i) => {
    const parts = format.formatToParts(type === 'month' ? Date.UTC(2024, i, 1) : Date.UTC(2024, 0, i + 1));
    const name = parts.find((part) => part.type === type)?.value ?? '';
    return name.toLowerCase().replace(/^d(e |’)|\.$/g, '');
  });
}
