import { isDecimal } from '../../../records/csv-cell.js';
import { InputError, type Place, quote } from '../../../records/errors.js';

const [LF, SPACE, HASH, SLASH] = [10, 32, 35, 47];
const WORD = /[^\s#/]+|\S/y;

/** Takes words from a text, past white space and comments (`//` and C's, and `#` if asked), and counts lines. */
export class Scanner {
  private at = 0;
  private lineAhead = 1;
  /** Of the last word taken. */
  private line = 1;

  constructor(
    private readonly text: string,
    private readonly source: string,
    private readonly hashComments = true,
  ) {}

  get place(): Place {
    return { source: this.source, line: this.line };
  }

  /** The most words that the rest of the text could hold. */
  get room(): number {
    return Math.ceil((this.text.length - this.at) / 2);
  }

  fault(reason: string): InputError {
    return new InputError(reason, this.place);
  }

  /** The next word's first character, or nothing at the end. */
  peek(): string {
    const { text } = this;
    while (this.at < text.length) {
      const code = text.charCodeAt(this.at);
      const opens = code === SLASH ? text[this.at + 1] : '';
      if (code <= SPACE || (code > 127 && /\s/.test(text[this.at]))) {
        if (code === LF) this.lineAhead++;
        this.at++;
      } else if (opens === '/' || (code === HASH && this.hashComments)) {
        const end = text.indexOf('\n', this.at);
        this.at = end < 0 ? text.length : end;
      } else if (opens === '*') {
        const end = text.indexOf('*/', this.at + 2);
        if (end < 0) {
          this.line = this.lineAhead;
          throw this.fault('a comment opens here and is never closed');
        }
        this.moveTo(end + 2);
      } else {
        return text[this.at];
      }
    }
    return '';
  }

  /** @param pattern sticky; where it does not match, the word is one character */
  word(what: string, pattern = WORD): string {
    if (!this.peek()) throw this.fault(`the file ends before ${what}; is it cut short?`);
    const start = (pattern.lastIndex = this.at);
    this.line = this.lineAhead;
    this.moveTo(pattern.test(this.text) ? pattern.lastIndex : start + 1);
    return this.text.slice(start, this.at);
  }

  whole(what: string, least: number, most: number): number {
    const word = this.word(what);
    if (!/^\+?\d+(\.0*)?$/.test(word)) throw this.fault(`${what} must be a whole number, not ${quote(word)}`);
    const value = Number(word);
    if (value >= least && value <= most) return value;
    throw this.fault(`${what} must be from ${least} to ${most}, not ${quote(word)}`);
  }

  /** A table's entry. */
  weight(what: string, pattern = WORD): number {
    const word = this.word(what, pattern);
    // Adding zero turns -0 into 0.
    const value = isDecimal(word) ? Number(word) + 0 : NaN;
    if (value >= 0 && value < Infinity) return value;
    const cause =
      value < 0 ? 'is negative' : value > 0 ? 'is too large' : 'is not a number like 0.25 or 1e-3';
    throw this.fault(`${what} ${cause}: ${quote(word)}`);
  }

  /** Refuses anything further. */
  end(after: string): void {
    if (this.peek()) throw this.fault(`${quote(this.word(''))} follows ${after}; is a count too small?`);
  }

  private moveTo(end: number): void {
    for (; this.at < end; this.at++) if (this.text.charCodeAt(this.at) === LF) this.lineAhead++;
  }
}
