import { fork } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { childEntry } from '../../../records/child-entry.js';
import { InputError, type Place } from '../../../records/errors.js';
import type { Bytes, Conversion } from './bytes.js';
import { MAX_COPY_BYTES } from './limits.js';

/** What the decoding process says, beside the text on its standard output. */
export type Report = { readonly note: string } | { readonly reason: string; readonly place?: Place };

/** Parquet as CSV. Its decoder trusts the sizes in a file, so damage can make it spin or fill memory: it gets a process. */
export function parquetTable(input: Bytes, job: Conversion): Promise<Bytes> {
  job.note('read as Parquet; in messages, line N is its Nth row');
  // Parquet can shrink a regular table thousands of times, so its row groups are limited instead of its ratio.
  return job.copy(decodedApart(input, job), MAX_COPY_BYTES);
}

async function* decodedApart({ handle }: Bytes, { path, note }: Conversion): AsyncGenerator<Buffer> {
  const { entry, execArgv } = childEntry('./parquet-child.js', import.meta.url);
  const child = fork(entry, [path], {
    execArgv,
    stdio: [handle.fd, 'pipe', 'ignore', 'ipc'],
    // Out of the terminal's group, so that Ctrl-C does not pass for damage.
    detached: process.platform !== 'win32',
  });
  let refusal: InputError | undefined;
  child.on('message', (report: Report) => {
    if ('note' in report) note(report.note);
    else refusal = new InputError(report.reason, report.place);
  });
  await once(child, 'spawn');
  const closed = once(child, 'close');
  try {
    yield* child.stdout as Readable;
    const [code] = await closed;
    if (refusal) throw refusal;
    if (code !== 0)
      throw new InputError(
        'the Parquet file is damaged, or its row groups need more memory than there is; write it again, with a smaller row_group_size if it is large',
      );
  } finally {
    child.kill('SIGKILL');
  }
}
