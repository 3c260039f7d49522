/** A shorter value is hidden only in quotes, since `1` or `a` may well be a word of the message itself. */
const MIN_BARE = 4;

/**
 * Replaces secrets and values from the environment in a message. The loader's own messages never hold them, but
 * a component's may.
 * @param taken each value from the environment, and what to show in its place
 */
export function redact(
  message: string,
  secrets: readonly string[],
  taken: ReadonlyMap<string, string> = new Map(),
): string {
  const hidden = new Map<string, string>();
  for (const [value, shown] of [...secrets.map((secret) => [secret, '[secret]']), ...taken]) {
    const escaped = JSON.stringify(value).slice(1, -1);
    if (value.length >= MIN_BARE) hidden.set(value, shown).set(escaped, shown);
    else hidden.set(`"${escaped}"`, `"${shown}"`);
    // `quote` cuts long text short.
    if (value.length > 80) hidden.set(JSON.stringify(value.slice(0, 77)).slice(1, -1), shown);
  }
  const present = [...hidden.keys()].filter((value) => message.includes(value));
  if (present.length === 0) return message;
  const patterns = present
    .sort((a, b) => b.length - a.length)
    .map((value) => value.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return message.replace(new RegExp(patterns.join('|'), 'g'), (value) => hidden.get(value) ?? '');
}
