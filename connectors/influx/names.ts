const CODE = '%([01][0-9A-F]|25|5C|7F|uD[89A-F][0-9A-F]{2})';
const CODES = new RegExp(CODE, 'g');
/** With the `u` flag, the range of surrogates matches only those that are not half of a pair. */
const UNSAFE = new RegExp(`[\\x00-\\x1f\\x7f\\\\\\ud800-\\udfff]|(?=${CODE})%`, 'gu');

/**
 * Line protocol cannot hold a line break or a trailing backslash, and servers differ on other backslashes. So
 * these, all control characters and broken surrogates become `%XX` or `%uXXXX`. A percent sign becomes `%25`
 * only where it would be read as such a code, which leaves "80% full" as it is.
 */
export function encodeName(name: string): string {
  return name.replace(UNSAFE, (character) => {
    const hex = character.charCodeAt(0).toString(16).toUpperCase();
    return hex.length > 2 ? `%u${hex}` : `%${hex.padStart(2, '0')}`;
  });
}

export function decodeName(text: string): string {
  return text.replace(CODES, (_, code: string) => String.fromCharCode(parseInt(code.replace('u', ''), 16)));
}

/** An InfluxQL identifier. The client's own quoting adds a backslash to `\'` and passes line breaks through. */
export function identifier(name: string): string {
  return `"${name.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
}
