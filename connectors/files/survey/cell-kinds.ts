/** A number that every convention reads alike, or that only a decimal point explains. `1.234` is not one. */
export const PLAIN_NUMBER = String.raw`-?(?:\d+(?:\.(?:\d\d?|\d{4,}))?|0\.\d{3})`;
export const ISO_TIME = String.raw`\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?`;

const PLAIN = new RegExp(`^${PLAIN_NUMBER}$`);
const ISO = new RegExp(`^${ISO_TIME}$`);
const NUMBER = /^[+−-]?(?=[.,]?\d)(\d{1,3}([.,'’ ]\d\d\d?){0,6}[.,'’ ]\d{3}|\d*)([.,]\d*)?(e[+-]?\d+)?$/i;
const DATE = /^\d{1,4}[-/. ](\d\d?|\p{L}{3,9})[-/. ]\d|^\d\d?:\d\d|^\p{L}{3,9}\.? \d\d?,? \d{4}/u;

export const isPlainNumber = (cell: string): boolean => PLAIN.test(cell);
export const isIsoTime = (cell: string): boolean => ISO.test(cell);

/** With any decimal mark and any grouping. */
export const looksLikeNumber = (cell: string): boolean => NUMBER.test(cell);

/** A number, a date or a time of day. */
export const looksLikeData = (cell: string): boolean => NUMBER.test(cell) || DATE.test(cell);
