import type { Options } from '../../models/graphs/method.js';
import { methodNamed } from '../../models/graphs/methods/index.js';
import type { MethodName } from '../../models/graphs/names.js';
import { isDecimal } from '../../records/csv-cell.js';
import { InputError, quote } from '../../records/errors.js';

/** A method's options from `name=value` texts. Each takes the type of its default. */
export function readOptions(method: MethodName, texts: readonly string[]): Options | undefined {
  if (texts.length === 0) return undefined;
  if (method === 'auto') throw new InputError('--set gives the options of one method, so it needs --method');
  const { defaults } = methodNamed(method);
  return Object.fromEntries(
    texts.map((text) => {
      const [name, value = ''] = text.split(/=(.*)/s);
      if (!Object.hasOwn(defaults, name)) {
        const known = Object.entries(defaults).map((option) => option.join('='));
        throw new InputError(`${method} has no option ${quote(name)}; it has ${known.join(', ')}`);
      }
      const usual = defaults[name];
      if (typeof usual === 'string' && value !== '') return [name, value];
      if (typeof usual === 'boolean' && /^(true|false)$/.test(value)) return [name, value === 'true'];
      if (typeof usual === 'number' && isDecimal(value) && Number(value) >= 0 && Number(value) < Infinity)
        return [name, Number(value)];
      const wanted =
        { string: 'a word', boolean: 'true or false' }[typeof usual as string] ?? 'a number from 0 up';
      throw new InputError(`--set ${name} must be ${wanted}, as in ${name}=${usual}, not ${quote(value)}`);
    }),
  );
}
