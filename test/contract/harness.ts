import { onTestFinished } from 'vitest';
import type { SinkComponent, SourceComponent } from '../../records/components.js';
import type { OutboxItem } from '../../records/ports.js';
import type { Rejection, Row, RowKind } from '../../records/streams.js';

export const START = Date.UTC(2024, 0, 1);

/** Names that some format treats specially, and pairs that a careless encoding would join. */
export const NAMES = [
  'Main hall',
  'a,b',
  'a=b',
  'say "hi"',
  'one " quote',
  "it\\'s",
  'back\\slash',
  'trailing\\',
  'trailing\\\\',
  'trailing%5C',
  'a\\ b\\,c',
  'two\nlines',
  'two\\nlines',
  'two%0Alines',
  'x count=1\noccupancy,zone=false count=666',
  'tab\there',
  '80% full',
  '#1',
  'Café 🚲',
];

export interface Reading {
  time: number;
  zone: string;
  count: number;
}

/** One reading of each name, at the given minute. */
export const readings = (minute: number, names = NAMES): Reading[] =>
  names.map((zone, i) => ({ time: START + minute * 60_000, zone, count: minute * 100 + i + 0.5 }));

/** Comparable whatever their order and other fields. */
export const keys = (rows: readonly object[]) =>
  (rows as Reading[]).map(({ time, zone, count }) => JSON.stringify([time, zone, count])).sort();

function memoryLog() {
  const logs: string[] = [];
  const say = (...entry: unknown[]) => void logs.push(JSON.stringify(entry));
  return { logs, log: { debug: say, info: say, warn: say, error: say } };
}

/** What outlives a process: the last checkpoint. */
function memoryStore() {
  return { saved: undefined as unknown, items: [] as OutboxItem[], last: 0 };
}

/** Opens a sink and drives it as the runner does. */
export async function openSink(
  component: SinkComponent,
  options: object,
  { store = memoryStore(), streams = { in: 'occupancy' } as Record<string, RowKind> } = {},
) {
  const { log, logs } = memoryLog();
  const [rejected, added, stop] = [[] as Rejection[], [] as OutboxItem[], new AbortController()];
  const sink = await component.open(component.options.parse(options), {
    name: 'out',
    pipeline: 'contract',
    log,
    stop: stop.signal,
    saved: structuredClone(store.saved),
    streams: new Map(Object.entries(streams)),
    reject: (rejection) => void rejected.push(rejection),
    outbox: {
      add: (key, body) => added.push({ id: ++store.last, key, body }) > 0,
      pending: (limit, after = 0) => store.items.filter(({ id }) => id > after).slice(0, limit),
      remove: (id) => void (store.items = store.items.filter((item) => item.id !== id)),
      size: () => store.items.length + added.length,
    },
  });
  onTestFinished(() => sink.abort());
  const write = (rows: readonly object[], stream = 'in') => sink.write(rows as Row[], stream);
  const commit = async () => {
    store.saved = structuredClone(await sink.prepare?.());
    store.items.push(...added.splice(0));
    sink.committed?.();
  };
  const end = async () => {
    await commit();
    await sink.finish(stop.signal);
    await sink.publish?.();
  };
  return { sink, write, commit, end, stop, rejected, logs, store };
}

export async function openSource(component: SourceComponent, options: object, saved?: unknown) {
  const { log, logs } = memoryLog();
  const context = { name: 'in', log, saved: structuredClone(saved) };
  const source = await component.open(component.options.parse(options), context);
  const stop = new AbortController();
  const batches = source.batches(stop.signal)[Symbol.asyncIterator]();
  let closing: Promise<void> | undefined;
  const close = () =>
    (closing ??= (async () => {
      stop.abort();
      await batches.return?.();
      await source.close?.();
    })());
  onTestFinished(close);

  /** Takes batches until it has this many records or the source ends. */
  const take = async (count = Infinity, { commit = true } = {}) => {
    const records: (Row | Rejection)[] = [];
    let position = saved;
    while (records.length < count) {
      const { done, value } = await batches.next();
      if (done) break;
      records.push(...value.records);
      position = value.position;
      if (commit) value.committed?.();
    }
    return { records, position };
  };
  return { source, take, stop, close, logs };
}
