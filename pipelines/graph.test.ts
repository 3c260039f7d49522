import { map, mergeMap, range, tap, toArray } from 'rxjs';
import { expect, test } from 'vitest';
import { into, runPipeline, through, watch } from './graph.js';
import { CHUNK_RECORDS } from './runner/local-host.js';

function rig(batches = [[1, 2], [3]]) {
  const log = [];
  const source = {
    async *batches() {
      try {
        for (const [i, records] of batches.entries()) {
          log.push(`read ${records}`);
          yield { records, position: i + 1, progress: (i + 1) / batches.length };
        }
      } finally {
        log.push('closed');
      }
    },
  };
  const sink = (name, failing?) => {
    const call = (method) => async (records?) => {
      await new Promise((resolve) => setImmediate(resolve));
      if (method === failing) throw new Error(`${name} cannot ${method}`);
      log.push([name, method, method === 'write' ? records : []].join(' ').trim());
    };
    return into(async () => {
      if (failing === 'open') throw new Error(`${name} cannot open`);
      return { write: call('write'), finish: call('finish'), publish: call('publish'), abort: call('abort') };
    });
  };
  const endings = () => log.filter((entry) => /publish|abort/.test(entry));
  return { log, source, sink, endings };
}

test('a batch is written before the next is read, and all sinks finish before any publishes', async () => {
  const { log, source, sink } = rig();
  const branches = [
    through(
      map((n) => n * 10),
      sink('a'),
    ),
    through(toArray(), sink('b')),
  ];
  await runPipeline({ source, branches }, { onProgress: (share) => log.push(share) });
  expect(log).toEqual([
    ...['read 1,2', 'a write 10,20', 0.5, 'read 3', 'a write 30', 1, 'closed', 'b write 1,2,3'],
    ...['a finish', 'b finish', 'a publish', 'b publish'],
  ]);
});

test('a burst from one record is expanded and written a part at a time', async () => {
  let [made, written, mostWaiting] = [0, 0, 0];
  const nothing = async () => {};
  const write = async (rows) => {
    mostWaiting = Math.max(mostWaiting, made - written);
    written += rows.length;
  };
  const sink = into(async () => ({ write, finish: nothing, publish: nothing, abort: nothing }));
  const rows = mergeMap(() => range(500).pipe(tap(() => made++)));
  await runPipeline({
    source: rig([[1]]).source,
    branches: [
      through(
        mergeMap(() => range(400)),
        through(rows, sink),
      ),
    ],
  });
  expect(written).toBe(200_000);
  expect(mostWaiting).toBeLessThanOrEqual(2 * CHUNK_RECORDS + 500);
});

test.each([
  ['open', ['a abort']],
  ['write', ['a abort', 'b abort']],
  ['finish', ['a abort', 'b abort']],
  ['publish', ['a publish', 'b abort']],
])('a sink that cannot %s aborts all that is unpublished', async (method, expected) => {
  const { source, sink, endings } = rig();
  await expect(runPipeline({ source, branches: [sink('a'), sink('b', method)] })).rejects.toThrow(
    `b cannot ${method}`,
  );
  expect(endings()).toEqual(expected);
});

test("an operator's error stops the source, and a failed abort does not hide it", async () => {
  const { log, source, sink } = rig();
  const failing = watch(() => {
    throw new Error('bad record');
  });
  await expect(runPipeline({ source, branches: [sink('a', 'abort'), sink('b'), failing] })).rejects.toThrow(
    'bad record',
  );
  expect(log).toEqual(['read 1,2', 'closed', 'b abort']);
});

test.each([1, 3])('a signal at record %d publishes nothing', async (when) => {
  const { source, sink, endings } = rig();
  const controller = new AbortController();
  const stop = watch((n) => n === when && controller.abort(new Error('stopped')));
  await expect(runPipeline({ source, branches: [sink('a'), stop] }, controller)).rejects.toThrow('stopped');
  expect(endings()).toEqual(['a abort']);
});
