import { csvText } from './csv-text.js';
import { MAX_DECIMAL_BYTES, writeDecimal } from './decimals.js';

/** How many bytes gather before they should be taken. */
const FULL = 2 ** 18;
const [COMMA, LINE_FEED] = [0x2c, 0x0a];

/** By character code: 2 if it needs no care anywhere in a cell, and 1 if it needs none after the start. */
const PLAIN = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code);
  return /\w/.test(character) ? 2 : Number(/[ .:/+-]/.test(character));
});

/** A cell that is encoded once and written many times, four bytes at a go. */
export interface ReadyCell {
  readonly words: Int32Array;
  readonly length: number;
}

export function readyCell(text: string): ReadyCell {
  const bytes = Buffer.from(`${csvText(text)},`);
  const padded = Buffer.concat([bytes], 4 * Math.ceil(bytes.length / 4));
  const words = Int32Array.from({ length: padded.length / 4 }, (_, k) => padded.readInt32LE(4 * k));
  return { words, length: bytes.length };
}

/** Builds CSV as bytes. Joining strings for millions of rows costs several times as much, mostly in garbage. */
export class CsvBuffer {
  private bytes = Buffer.alloc(FULL + 1024);
  private view = new DataView(this.bytes.buffer);
  private at = 0;

  /** The columns and the path are for messages. */
  constructor(
    private readonly columns: readonly string[],
    private readonly path: string,
  ) {}

  get full(): boolean {
    return this.at >= FULL;
  }

  /** The bytes so far. They are valid until the next cell is added. */
  take(): Uint8Array {
    const taken = this.bytes.subarray(0, this.at);
    this.at = 0;
    return taken;
  }

  ready({ words, length }: ReadyCell): void {
    this.reserve(length + 3);
    const { view, at } = this;
    for (let k = 0; k < words.length; k++) view.setInt32(at + 4 * k, words[k], true);
    this.at = at + length;
  }

  text(text: string): void {
    this.reserve(text.length + 1);
    const { bytes } = this;
    let { at } = this;
    for (let k = 0; k < text.length; k++) {
      const code = text.charCodeAt(k);
      if (code > 127 || PLAIN[code] < (k === 0 ? 2 : 1)) return this.escaped(text);
      bytes[at++] = code;
    }
    bytes[at] = COMMA;
    this.at = at + 1;
  }

  /** @param column its index among the columns */
  number(value: number, column: number): void {
    if (!Number.isFinite(value))
      throw new RangeError(`Cannot write ${value} in the column "${this.columns[column]}" of ${this.path}`);
    this.reserve(MAX_DECIMAL_BYTES + 1);
    this.at = writeDecimal(value, this.bytes, this.at);
    this.bytes[this.at++] = COMMA;
  }

  /** Ends a row of at least one cell. */
  endRow(): void {
    this.bytes[this.at - 1] = LINE_FEED;
  }

  /** A whole row, from the fields that the columns name. */
  row(row: Readonly<Record<string, string | number | undefined>>): void {
    for (let k = 0; k < this.columns.length; k++) {
      const value = row[this.columns[k]];
      if (typeof value === 'number') this.number(value, k);
      else this.text(value ?? '');
    }
    this.endRow();
  }

  private escaped(text: string): void {
    const cell = csvText(text);
    this.reserve(3 * cell.length + 1);
    this.at += this.bytes.write(cell, this.at);
    this.bytes[this.at++] = COMMA;
  }

  private reserve(room: number): void {
    if (this.at + room <= this.bytes.length) return;
    const larger = Buffer.alloc(2 * (this.at + room));
    this.bytes.copy(larger, 0, 0, this.at);
    [this.bytes, this.view] = [larger, new DataView(larger.buffer)];
  }
}
