export interface Output {
  write(text: string): unknown;
  readonly isTTY?: boolean;
  readonly columns?: number;
  hasColors?(): boolean;
}

/** What a command has of the process that runs it. */
export interface Terminal {
  readonly stdout: Output;
  readonly stderr: Output;
  readonly signal?: AbortSignal;
  /** Runs work that blocks the thread and leaves nothing to tidy. Meanwhile, a signal ends the process at once. */
  readonly killable?: <T>(work: () => Promise<T>) => Promise<T>;
}

/** A heading and the lines beside it. */
export type Section = readonly [heading: string, lines: readonly string[]];

/** Control characters, line separators, and the marks that reverse the direction of text. */
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\p{Bidi_Control}]/gu;

/** One line that a terminal will show and not obey. All text that a user could have supplied passes here. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Prints headings in one column and their lines in another. A section without lines is left out. */
export function printSections(output: Output, sections: readonly Section[]): void {
  const shown = sections.filter(([, lines]) => lines.length > 0);
  const width = Math.max(...shown.map(([heading]) => heading.length)) + 2;
  const bold = (text: string): string => (output.hasColors?.() ? `\x1b[1m${text}\x1b[22m` : text);
  const blocks = shown.map(
    ([heading, lines]) => bold(heading.padEnd(width)) + lines.map(printable).join(`\n${' '.repeat(width)}`),
  );
  output.write(`${blocks.join('\n\n')}\n`);
}
