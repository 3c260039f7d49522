import { isMap, isScalar, LineCounter, parseDocument, visit } from 'yaml';
import { type CauseModel, compileCauseModel, type CompiledCauseModel } from '../../../records/cause-model.js';
import { InputError, type Place, quote } from '../../../records/errors.js';
import { MAX_YAML_BYTES, MIB } from './limits.js';
import { readWholeText } from './whole-text.js';

const MAX_ALIASES = 1000;

export async function readCauseModel(path: string): Promise<CompiledCauseModel> {
  return parseCauseModel(await readWholeText(path, MAX_YAML_BYTES), path);
}

/** Causes and alarms, in YAML or JSON. */
export function parseCauseModel(text: string, source: string): CompiledCauseModel {
  if (text.length > MAX_YAML_BYTES)
    throw new InputError(`the file is larger than the limit of ${MAX_YAML_BYTES / MIB} MiB`, { source });
  const lineCounter = new LineCounter();
  // The parser's own search for repeated keys takes quadratic time.
  const document = parseDocument(text, {
    lineCounter,
    prettyErrors: false,
    merge: true,
    stringKeys: true,
    uniqueKeys: false,
    resolveKnownTags: false,
    logLevel: 'error',
  });
  const placeAt = (offset = 0): Place => ({ source, line: lineCounter.linePos(offset).line });
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const reason = error.code === 'MULTIPLE_DOCS' ? 'a file holds one model' : error.message.slice(0, 200);
    throw new InputError(`not valid YAML: ${reason}`, placeAt(error.pos[0]));
  }

  let aliases = 0;
  visit(document, {
    Map(_, { items }) {
      const seen = new Map<unknown, Place>();
      for (const { key } of items) {
        if (!isScalar(key)) continue;
        const [name, place] = [String(key.source), placeAt(key.range?.[0])];
        const first = seen.get(name);
        if (first)
          throw new InputError(`${quote(name)} is already on line ${first.line}; keep one of them`, place);
        if (name === '__proto__') throw new InputError('"__proto__" cannot be a name', place);
        seen.set(name, place);
      }
    },
    Alias(_, { range }) {
      if (++aliases > MAX_ALIASES)
        throw new InputError(`a model may have at most ${MAX_ALIASES} aliases`, placeAt(range?.[0]));
    },
  });

  let model: unknown;
  try {
    model = document.toJS({ maxAliasCount: MAX_ALIASES + 1 });
  } catch (fault) {
    throw new InputError(`not valid YAML: ${(fault as Error).message.slice(0, 200)}`, { source });
  }
  return compileCauseModel(model as CauseModel, (path) => {
    let node: unknown = document.contents;
    let offset = document.contents?.range[0];
    for (const name of path) {
      const pair = isMap(node)
        ? node.items.find(({ key }) => isScalar(key) && key.value === name)
        : undefined;
      if (!pair || !isScalar(pair.key)) break;
      [node, offset] = [pair.value, pair.key.range?.[0]];
    }
    return placeAt(offset);
  });
}
