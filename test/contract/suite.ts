import { describe, expect, it } from 'vitest';
import type { SinkComponent, SourceComponent } from '../../records/components.js';
import { Rejection } from '../../records/streams.js';
import { keys, openSink, openSource, type Reading, readings, START } from './harness.js';

/** A wait that never ends fails here. It is no measure of speed. */
const LIMIT = { timeout: 60_000 };

export interface SourceEntry {
  name: string;
  component: SourceComponent;
  /** Makes a new, empty origin. */
  create(): Promise<{
    options: object;
    /** Makes records available without the connector's help. One with the zone '' is to be unreadable. */
    supply(records: Reading[]): unknown;
    /** Called after each opening, with what the source has logged. */
    opened?(logs: string[]): void;
  }>;
}

export interface SinkEntry {
  name: string;
  component: SinkComponent;
  /** Whether its `delivery` lets a reader see a row twice after a crash. */
  repeats: boolean;
  /** Fields that make a row one that it cannot deliver. */
  bad: object;
  /** Makes a new, empty destination. */
  create(): Promise<{
    options: object;
    /** All that arrived, read without the connector's help. */
    read(): Promise<Reading[]>;
    /** Makes the destination unavailable, if it can be. */
    cut?(): unknown;
  }>;
}

export function sourceContract({ name, component, create }: SourceEntry) {
  const start = async (first: Reading[]) => {
    const origin = await create();
    await origin.supply(first);
    const open = async (saved?: unknown) => {
      const run = await openSource(component, origin.options, saved);
      origin.opened?.(run.logs);
      return run;
    };
    return { ...origin, open, run: await open() };
  };
  const [first, second, third] = [readings(0), readings(1), readings(2)];

  describe(`the source ${name}`, LIMIT, () => {
    it('gives awkward names as they are', async () => {
      const { run } = await start(first);
      expect(keys((await run.take(first.length)).records)).toEqual(keys(first));
    });

    it('after a crash, gives again what was not committed, and nothing that was', async () => {
      const { run, open, supply } = await start(first);
      const { position } = await run.take(first.length);
      await run.close();

      await supply(second);
      const crashed = await open(position);
      expect(keys((await crashed.take(second.length, { commit: false })).records)).toEqual(keys(second));
      await crashed.close();

      const resumed = await open(position);
      const again = await resumed.take(second.length);
      expect(keys(again.records)).toEqual(keys(second));
      await resumed.close();

      await supply(third);
      const last = await open(again.position);
      expect(keys((await last.take(third.length)).records)).toEqual(keys(third));
    });

    it('gives a Rejection for a bad record, and goes on', async () => {
      const { run } = await start([first[0], { ...second[0], zone: '' }, third[0]]);
      const { records } = await run.take(3);
      expect(records.map((record) => record instanceof Rejection)).toEqual([false, true, false]);
      expect(records[1]).toMatchObject({ kind: 'invalid', reason: expect.stringContaining('zone') });
      expect(keys([records[0], records[2]])).toEqual(keys([first[0], third[0]]));
    });

    it('ends when it is stopped with nothing to give', async () => {
      const { run } = await start(first);
      await run.take(first.length);
      const rest = run.take();
      setTimeout(() => run.stop.abort(), 20);
      expect((await rest).records).toEqual([]);
    });
  });
}

export function sinkContract({ name, component, create, repeats, bad }: SinkEntry) {
  const rows = (minute: number) => readings(minute).map((row) => ({ ...row, lower: 0, upper: 1000 }));

  describe(`the sink ${name}`, LIMIT, () => {
    it('delivers awkward names as they are, and nothing else', async () => {
      const { options, read } = await create();
      const run = await openSink(component, options);
      await run.write(rows(0));
      await run.end();
      expect(keys(await read())).toEqual(keys(rows(0)));
      expect(run.rejected).toEqual([]);
    });

    it(`after a crash, loses nothing and repeats ${repeats ? 'only equal rows' : 'nothing'}`, async () => {
      const { options, read } = await create();
      const crashed = await openSink(component, options);
      await crashed.write(rows(0));
      await crashed.commit();
      await crashed.write(rows(1));
      await crashed.sink.prepare?.();
      await crashed.sink.abort();

      const resumed = await openSink(component, options, { store: crashed.store });
      await resumed.write([...rows(1), ...rows(2)]);
      await resumed.end();
      const found = keys(await read());
      expect(repeats ? [...new Set(found)] : found).toEqual(keys([0, 1, 2].flatMap(rows)));
    });

    it('makes a Rejection of a bad row, and delivers its neighbours', async () => {
      const { options, read } = await create();
      const run = await openSink(component, options);
      const [a, b, c] = rows(0);
      await run.write([a, { ...b, ...bad }, c]);
      await run.end();
      expect(keys(await read())).toEqual(keys([a, c]));
      expect(run.rejected).toHaveLength(1);
      expect(run.rejected[0].record).toMatchObject({ time: START, zone: b.zone });
    });

    it('ends on stop, even in an outage, having committed only what it delivered or keeps', async () => {
      const { options, read, cut } = await create();
      const run = await openSink(component, options);
      await cut?.();
      const ending = run.write(rows(0)).then(run.end);
      setTimeout(() => run.stop.abort(), 50);
      const committed = await ending.then(
        () => true,
        () => false,
      );
      if (!cut) expect(keys(await read())).toEqual(keys(rows(0)));
      else if (committed) expect(run.store.items).toHaveLength(rows(0).length);
      else expect(run.store.saved).toBeUndefined();
    });
  });
}
