import { isAscii, isUtf8 } from 'node:buffer';
import { InputError, quote } from '../../../records/errors.js';
import { blocks, readBytes, type Bytes, type Conversion } from './bytes.js';
import { MAX_ROW_BYTES, MIB } from './limits.js';

const NAME_IT = 'name its code page with --encoding (in a pipeline, encoding:)';
const CTRL_Z = 26;

/** What Western text does not have, and text in another code page has when it is read as windows-1252. */
const IMPLAUSIBLE = [
  /[\u0080-\u009f\u0192]/,
  /[^\0-\x7f\u00a0\u2013\u2014\u2026]{4}/,
  /(?<![a-z])[\u00c0-\u00ff]{3}(?![a-z])/i,
  /[a-z][¡-©¬¯±-³µ¶¸¹¼-¿÷‚„†‡ˆ‰˜][a-z]/i,
  /[A-Za-z][ŠŽŸŒ”][a-z]/,
];

/** What the letters that only Central Europe has turn into, the rarest in Western text first. A sample shows one. */
const DOUBTFUL = [/[£¯º¹³¿¾þðïìòùõûœÿ]/i, /[èøêæñã]/i];

/** The name that TextDecoder has for an encoding. */
export function encodingName(label: string): string {
  try {
    return new TextDecoder(label.replace(/^(cp|windows|win)-?(?=125\d$|874$)/i, 'windows-')).encoding;
  } catch {
    throw new InputError(
      `the encoding ${quote(label)} is not known; give one such as windows-1250, iso-8859-2, shift_jis or gbk`,
    );
  }
}

/** UTF-16 or UTF-32, by its byte-order mark or by the zeros in its digits, separators and line ends. */
export function wideEncoding(head: Buffer): string | undefined {
  const hex = head.toString('hex', 0, 4);
  if (/^(fffe0000|(?!00)..000000)/.test(hex) && (head[4] || hex.startsWith('ff'))) return 'utf-32le';
  if (/^(0000feff|000000(?!00))/.test(hex)) return 'utf-32be';
  if (hex.startsWith('fffe')) return 'utf-16le';
  if (hex.startsWith('feff')) return 'utf-16be';
  let [little, big, units] = [0, 0, 0];
  for (let at = 0; at + 1 < head.length; at += 2) {
    if (head[at] || head[at + 1]) units++;
    if (head[at] && !head[at + 1]) little++;
    if (!head[at] && head[at + 1]) big++;
  }
  if (Math.max(little, big) < Math.max(2, units / 4, 4 * Math.min(little, big))) return undefined;
  return little > big ? 'utf-16le' : 'utf-16be';
}

/**
 * The text as UTF-8 without padding at its end: `input` itself, if it is that already. UTF-8 with some damaged
 * lines stays as it is, and its reader refuses those lines.
 *
 * @param guess whether text in an unnamed code page is tried as windows-1252
 */
export async function toUtf8(input: Bytes, job: Conversion, guess: boolean): Promise<Bytes> {
  const head = await readBytes(input.handle, 0, 4096);
  const named = job.encoding === undefined ? undefined : encodingName(job.encoding);
  const end = await endOfContent(input);
  const wide = wideEncoding(head) ?? (named?.startsWith('utf-16') && head.includes(0) ? named : undefined);
  if (wide) {
    job.note(`the text is ${wide.toUpperCase()}`);
    const unit = wide.startsWith('utf-16') ? 2 : 4;
    const whole = { ...input, size: Math.min(input.size, Math.ceil(end / unit) * unit) };
    return job.copy(decode(whole, wide, 'it is cut short or damaged'));
  }

  const text = { ...input, size: end };
  const mayBeOther = head.toString('hex', 0, 3) !== 'efbbbf' && (named ? !named.startsWith('utf-') : guess);
  const foreign = mayBeOther ? await foreignLines(text) : [];
  if (foreign.length > 0 && head.subarray(0, end).includes(0))
    throw new InputError('the file is not text, nor a table in a format that is read');
  if (named && (foreign.length > 0 || named === 'iso-2022-jp')) {
    job.note(`the text was read as ${named}`);
    return job.copy(decode(text, named, NAME_IT));
  }
  if (foreign.length === 0) return end === input.size ? input : job.copy(blocks(text));

  const samples = foreign.map(({ bytes }) => new TextDecoder('windows-1252').decode(bytes, { stream: true }));
  for (const [i, sample] of samples.entries()) {
    const odd = IMPLAUSIBLE.map((pattern) => sample.search(pattern)).find((at) => at >= 0);
    if (odd === undefined) continue;
    throw new InputError(
      `the text is not UTF-8, and as windows-1252 it reads ${cellAround(sample, odd)}; ${NAME_IT}, such as windows-1250, windows-1251, shift_jis or gbk`,
      { source: job.path, line: await lineOf(text, foreign[i].offset) },
    );
  }
  const pattern = DOUBTFUL.find((one) => samples.some((sample) => one.test(sample))) ?? /[^\0-\x7f]/;
  const shown = samples.find((sample) => pattern.test(sample)) ?? '';
  const example = cellAround(shown, shown.search(pattern));
  job.note(
    `the text is not UTF-8 and was read as windows-1252, as in ${example}; if that is wrong, ${NAME_IT}`,
  );
  return job.copy(decode(text, 'windows-1252', NAME_IT));
}

/** Before the zeros and the Ctrl-Z with which some programs end a file. */
async function endOfContent({ handle, size }: Bytes): Promise<number> {
  for (let end = size; end > 0; end -= MIB / 16) {
    const start = Math.max(0, end - MIB / 16);
    const bytes = await readBytes(handle, start, end - start);
    for (let i = bytes.length - 1; i >= 0; i--)
      if (bytes[i] !== 0 && bytes[i] !== CTRL_Z) return start + i + 1;
  }
  return 0;
}

interface Line {
  readonly offset: number;
  readonly bytes: Buffer;
}

/** The first lines that are not UTF-8. None if enough other lines show that the file is UTF-8, and merely damaged. */
async function foreignLines({ handle, size }: Bytes): Promise<Line[]> {
  const found: Line[] = [];
  let sound = 0;
  for (let offset = 0, held = 0; offset < size && found.length < 1000 && held < MAX_ROW_BYTES;) {
    let block = await readBytes(handle, offset, Math.min(MIB, size - offset));
    if (block.length === 0) break;
    if (offset + block.length < size) block = block.subarray(0, endOfCharacters(block));
    if (isUtf8(block)) {
      // Another code page is never UTF-8 by chance for so long.
      if (found.length === 0 && !isAscii(block)) return [];
    } else {
      for (const { 0: line, index } of block.toString('latin1').matchAll(/[^\r\n]+/g)) {
        if (!/[\x80-\xff]/.test(line)) continue;
        const bytes = Buffer.from(line, 'latin1');
        if (isUtf8(bytes)) sound++;
        else if (found.push({ offset: offset + index, bytes }) <= 1000) held += bytes.length;
      }
    }
    offset += block.length;
  }
  return sound * 4 >= found.length ? [] : found;
}

/** Where a block can be cut without parting the bytes of a character. */
function endOfCharacters(block: Buffer): number {
  const lineEnd = Math.max(block.lastIndexOf(10), block.lastIndexOf(13)) + 1;
  if (lineEnd > 0) return lineEnd;
  let end = block.length - 1;
  while (end > block.length - 4 && (block[end] & 0xc0) === 0x80) end--;
  return Math.max(1, end);
}

async function lineOf(text: Bytes, offset: number): Promise<number> {
  let [line, previous] = [1, 0];
  for await (const block of blocks(text, 0, offset)) {
    for (const byte of block) {
      if (byte === 13 || (byte === 10 && previous !== 13)) line++;
      previous = byte;
    }
  }
  return line;
}

function cellAround(line: string, at: number): string {
  const before = line.slice(Math.max(0, at - 30), at).replace(/.*[,;\t|"]/s, '');
  return quote(before + line.slice(at, at + 30).replace(/[,;\t|"].*/s, ''));
}

async function* decode(text: Bytes, encoding: string, remedy: string): AsyncGenerator<string> {
  const decoder = encoding.startsWith('utf-32') ? undefined : new TextDecoder(encoding, { fatal: true });
  const next = (block?: Buffer): string => {
    try {
      // Without `stream`, some versions of Node read windows-1252 as Latin-1, which has no euro sign.
      if (decoder) return decoder.decode(block, { stream: block !== undefined });
      let part = '';
      for (let at = 0; block && at < block.length; at += 4)
        part += String.fromCodePoint(
          encoding === 'utf-32le' ? block.readUInt32LE(at) : block.readUInt32BE(at),
        );
      return part;
    } catch {
      throw new InputError(`the text is not valid ${encoding}; ${remedy}`);
    }
  };
  for await (const block of blocks(text)) yield next(block);
  yield next();
}
