/** Where a record or a setting came from. */
export interface Place {
  /** A file's path as the user gave it, or the name of another source. */
  readonly source: string;
  /** From 1. A header that was made from the keys of JSON or Parquet is on line 0, which is not shown. */
  readonly line?: number;
  /** In a Kafka partition. */
  readonly offset?: number;
}

export function describePlace({ source, line, offset }: Place): string {
  if (offset !== undefined) return `${source}, offset ${offset}`;
  return line ? `${source}, line ${line}` : source;
}

/** A fault in what the user supplied, as opposed to a failure while running. Commands exit 2 on it. */
export class InputError extends Error {
  override readonly name = 'InputError';

  constructor(
    readonly reason: string,
    readonly place?: Place,
  ) {
    super(place ? `${describePlace(place)}: ${reason}` : reason);
  }
}

/** A user's text, made safe to show in a message: quoted, on one line and of bounded length. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 77)}...` : text);
}
