import { isScalar, visit } from 'yaml';
import { type CauseModel, compileCauseModel, type CompiledCauseModel } from '../../../records/cause-model.js';
import { InputError, type Place, quote } from '../../../records/errors.js';
import { parseYaml } from '../yaml.js';
import { MAX_YAML_BYTES, MIB } from './limits.js';

const MAX_ALIASES = 1000;

/** Causes and alarms, in YAML or JSON. */
export function parseCauseModel(text: string, source: string): CompiledCauseModel {
  if (text.length > MAX_YAML_BYTES)
    throw new InputError(`the file is larger than the limit of ${MAX_YAML_BYTES / MIB} MiB`, { source });
  const { document, lineAt, lineOf } = parseYaml(text, { uniqueKeys: false });
  const placeAt = (offset?: number): Place => ({ source, line: lineAt(offset) });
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
  return compileCauseModel(model as CauseModel, (path) => ({ source, line: lineOf(path) }));
}
