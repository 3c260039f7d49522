// Reads the manual: its pages, their fenced blocks, their headings and their links.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export interface Block {
  readonly page: string;
  /** The page and the line, for messages. */
  readonly place: string;
  readonly language: string;
  readonly code: string;
  /** False after `<!-- not run: REASON -->`. */
  readonly runs: boolean;
}

export interface Page {
  readonly path: string;
  readonly blocks: readonly Block[];
  readonly anchors: ReadonlySet<string>;
  readonly links: readonly string[];
  /** What stands between single backticks. */
  readonly spans: readonly string[];
}

const FENCE = /^(?: *<!-- (not run): .+ -->\s*?)?^( *)```(\w*)\n([^]*?)^\2```$/gm;
const SPAN = /`([^`]+)`/g;

/** As GitHub makes them: a repeated heading gets a number. */
function anchorsOf(prose: string): Set<string> {
  const anchors = new Set<string>();
  for (const [, heading] of prose.matchAll(/^#+ (.+)$/gm)) {
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}

function readPage(path: string): Page {
  const text = readFileSync(join(ROOT, path), 'utf8');
  const prose = text.replace(FENCE, '');
  return {
    path,
    blocks: [...text.matchAll(FENCE)].map(({ 1: mark, 2: indent, 3: language, 4: code, index }) => ({
      page: path,
      place: `${path}:${text.slice(0, index).split('\n').length}`,
      language,
      code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
      runs: !mark,
    })),
    anchors: anchorsOf(prose),
    links: [...prose.replace(SPAN, '').matchAll(/\]\(([^)\s]+)\)/g)].map(([, target]) => target),
    spans: [...prose.matchAll(SPAN)].map(([, span]) => span),
  };
}

export const PAGES: readonly Page[] = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .sort()
    .map((name) => join('docs', name)),
].map(readPage);

export const blocksIn = (...languages: string[]): Block[] =>
  PAGES.flatMap(({ blocks }) => blocks).filter(({ language }) => languages.includes(language));

/** A shell block's commands as words, without comments, leading variables or `npx`. A pipe gives two commands. */
export const commandsOf = (code: string): string[][] =>
  code
    .replaceAll('\\\n', ' ')
    .split(/\n| && | \| /)
    .map((line) => line.replace(/(^|\s)#.*/, '').replace(/^\s*(\w+=\S*\s+)*(npx )?/, ''))
    .map((line) =>
      (line.match(/'[^']*'|"[^"]*"|\S+/g) ?? []).map((word) => word.replace(/^(['"])(.*)\1$/, '$2')),
    )
    .filter((words) => words.length > 0);
