import { InputError } from '../../records/errors.js';
import type { ReadOptions } from '../../records/read-options.js';

/**
 * Reads a command's lesser file. What was `given` for its main file must not break this one, so it is used
 * only if the file cannot be read without. The encoding is always used: it says nothing of Unicode text.
 */
export async function withFallback<T, Options extends ReadOptions>(
  read: (options: Options) => Promise<T>,
  options: Options,
  { encoding, ...given }: ReadOptions = {},
): Promise<T> {
  const attempt = async (more: ReadOptions): Promise<T> => {
    const notes: string[] = [];
    const result = await read({ ...options, encoding, ...more, note: (text: string) => notes.push(text) });
    for (const text of notes) options.note?.(text);
    return result;
  };
  try {
    return await attempt({});
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const each = Object.entries(given).map((entry) => Object.fromEntries([entry]));
    // One that the file needs may come with one that it must not have.
    for (const more of each.length > 1 ? [...each, given] : each) {
      try {
        return await attempt(more);
      } catch (again) {
        if (!(again instanceof InputError)) throw again;
      }
    }
    throw error;
  }
}
