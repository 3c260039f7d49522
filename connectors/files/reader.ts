import type { Batch, Logger } from '../../records/ports.js';
import type { Row } from '../../records/streams.js';
import type { Decoder, DecoderState } from './decoder.js';
import { fingerprint, inodeOf } from './identity.js';
import { endOfHole, type Mark } from './rotation.js';
import { START, readChunk, type Cursor, type TextFile } from './text.js';

/** All that is needed to go on just after a row. */
export interface Position extends Cursor, Mark {
  readonly decoder: DecoderState;
}

/** One open file, read forwards. */
export interface Reader {
  readonly file: TextFile;
  position(): Position;
  /**
   * Undefined if there is no whole row to read, and `changed` if the file no longer holds what was read.
   * @param finished nothing more will be written, so the last line needs no line end
   */
  next(finished: boolean): Promise<Batch<Row> | 'changed' | undefined>;
}

export interface ReaderSetup {
  /** As the pipeline names it. Records are placed there even when the file has since been rotated. */
  readonly path: string;
  readonly log: Logger;
  open(path: string): Promise<TextFile>;
  decoder(state: DecoderState): Decoder;
}

/** Opens `path` at a position that it is known to continue, or else at its start with the decoder in `state`. */
export async function openReader(
  setup: ReaderSetup,
  path: string,
  from?: Position,
  state: DecoderState = {},
): Promise<Reader> {
  const decoder = setup.decoder(from?.decoder ?? state);
  const file = await setup.open(path);
  const { handle } = file;
  let position: Position = {
    ...(from ?? { ...START, fingerprint: await fingerprint(handle, 0), distinct: false, decoder: state }),
    inode: await inodeOf(handle),
  };
  let start: Cursor = { ...START, line: file.firstLine };
  return {
    file,
    position: () => position,
    async next(finished) {
      if (position.offset === 0) start = { offset: await endOfHole(handle), line: file.firstLine };
      const cursor = position.offset === 0 ? start : position;
      const ready = (await decoder.prepare?.({ file, start, finished })) ?? true;
      const chunk = ready ? await readChunk(file, cursor, decoder.parse, finished) : undefined;
      const print = chunk && (await fingerprint(handle, chunk.next.offset));
      // Checked last, so that nothing read after a truncation passes for the old file's.
      if ((await fingerprint(handle, position.offset)) !== position.fingerprint) return 'changed';
      if (!chunk || !print) return undefined;
      const records = decoder.records(chunk.rows, setup.path);
      position = {
        ...chunk.next,
        fingerprint: print,
        inode: position.inode,
        distinct: position.distinct || records.length > 0,
        decoder: decoder.save(),
      };
      return { records, position };
    },
  };
}

export function warnOfRestart({ log, path }: ReaderSetup, { line }: Position): void {
  log.warn({ path, line }, `${path} was replaced or truncated, so it is read again from its start`);
}
