import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';

type Path = readonly (string | number)[];

export interface Yaml {
  readonly document: Document;
  lineAt(offset?: number): number;
  /** The line of the value under some keys, or of the nearest thing around it if it is absent. */
  lineOf(path: Path): number;
}

/**
 * Parses a user's YAML with keys as text, merge keys, and no tags that make other types. Faults are left in the
 * document, for the caller to word.
 *
 * @param uniqueKeys whether to look for repeated keys, which takes quadratic time
 */
export function parseYaml(text: string, { uniqueKeys }: { readonly uniqueKeys: boolean }): Yaml {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, {
    lineCounter,
    prettyErrors: false,
    merge: true,
    stringKeys: true,
    uniqueKeys,
    resolveKnownTags: false,
    logLevel: 'error',
  });
  const lineAt = (offset = 0): number => lineCounter.linePos(offset).line;
  return { document, lineAt, lineOf: (path) => lineAt(offsetOf(document, path)) };
}

function offsetOf(document: Document, path: Path): number | undefined {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0];
  for (const key of path) {
    if (isAlias(node)) node = node.resolve(document);
    let mark: unknown;
    if (isMap(node)) {
      const pair = node.items.findLast((item) => isScalar(item.key) && item.key.value === key);
      [mark, node] = [pair?.key, pair?.value];
    } else if (isSeq(node) && typeof key === 'number') {
      mark = node = node.items[key];
    }
    if (!isNode(mark)) break;
    offset = mark.range?.[0];
  }
  return offset;
}
