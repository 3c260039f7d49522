import { Readable, pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { InputError } from '../../../records/errors.js';
import { tooLarge } from './bytes.js';
import { FREE_UNPACKED_BYTES, MAX_PACKING_RATIO, MIB } from './limits.js';

/** Unpacks every member, and checks each against its checksum. */
export async function* gunzip(
  packed: AsyncIterable<Buffer>,
  most: number,
  kind = 'gzip',
): AsyncGenerator<Buffer> {
  const stream = createGunzip({ chunkSize: MIB / 4 });
  // A failure of either stream reaches the loop below.
  pipeline(Readable.from(packed), stream, () => {});
  let size = 0;
  try {
    for await (const part of stream as AsyncIterable<Buffer>) {
      size += part.length;
      if (size > most) throw tooLarge(most);
      if (size > FREE_UNPACKED_BYTES && size > MAX_PACKING_RATIO * stream.bytesWritten) {
        throw new InputError(
          `the file unpacks to more than the limit of ${MAX_PACKING_RATIO} times its size; if you trust it, unpack it first`,
        );
      }
      yield part;
    }
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith('Z_')) throw error;
    throw new InputError(`the ${kind} file is cut short or damaged: ${(error as Error).message}`);
  }
}
