// Opens what each release stored, and goes on from it.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { from, lastValueFrom, toArray } from 'rxjs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { readModelText } from '../../connectors/files/model-file.js';
import { StateRecords } from '../../connectors/kafka/state-records.js';
import { decodeState } from '../../connectors/store/codec.js';
import { openStore } from '../../connectors/store/store.js';
import { collectiveFilter, estimateLogZ, inferCircular, InputError, stepWindow } from '../../index.js';
import { parseModel } from '../../models/collective/model-format.js';
import { loadPipeline } from '../../pipelines/file/load.js';
import { GroupCheckpoints } from '../../pipelines/group/checkpoints.js';
import { UNFINISHED } from '../../pipelines/runner/checkpoints.js';
import { createStatus } from '../../pipelines/runner/runner.js';
import { stateKeys } from '../../pipelines/topology.js';
import { receiver } from '../receiver.js';
import { readOn } from './servers.js';
import { fieldsIn, filesIn, releases, run, unpack } from './stored.js';

const NEWER = 99;
const read = (...parts) => readFileSync(join(...parts), 'utf8');
const DECIMAL = /(-?\d+(?:\.\d+)?(?:e-?\d+)?)/;

/** The same text, but for rounding in its numbers. */
function expectClose(text, expected, name) {
  const wanted = expected.split(DECIMAL);
  const isClose = (a, b) => Math.abs(a - b) <= 0.002 + 1e-4 * Math.abs(b);
  const parts = text.split(DECIMAL).map((part, k) => (k % 2 && isClose(part, wanted[k]) ? wanted[k] : part));
  expect.soft(parts.join(''), name).toBe(expected);
}

test('the first release is among those stored', () => expect(releases()).toContain('0.1.0'));

describe.each(releases())('what %s stored', (release) => {
  function open() {
    const top = unpack(release, mkdtempSync(join(tmpdir(), 'tallyflow-test-')));
    onTestFinished(() => rmSync(top, { recursive: true, force: true }));
    return { top, folder: join(top, 'run'), json: (name) => JSON.parse(read(top, name)) };
  }
  function storeIn(folder) {
    const store = openStore({ folder: join(folder, 'state'), retention: Infinity });
    onTestFinished(() => store.close());
    return store;
  }

  test('a run keeps every state, sends its outbox, and ends as an unbroken run did', async () => {
    const { top, folder, json } = open();
    const names = readdirSync(join(top, 'unbroken'));
    for (const name of names)
      expect(read(folder, 'out', name), `${name} is yet to be finished`).not.toBe(
        read(top, 'unbroken', name),
      );
    const hook = await receiver();
    const { plan, summary, warnings, kept } = await run(folder, hook.url);

    expect(warnings).toEqual([]);
    expect(kept).toEqual([...stateKeys(plan).keys()]);
    expect([summary.deadLetters, summary.failedSites.size]).toEqual([0, 0]);
    expect(summary.records).toMatchObject({ counts: 86, shops: 4, phones: 4, readings: 1 });
    expect(readdirSync(join(folder, 'out'))).toEqual(names);
    for (const name of names) expectClose(read(folder, 'out', name), read(top, 'unbroken', name), name);

    // A renamed field reads as absent, which the output need not show.
    if (release === releases().at(-1))
      expect(fieldsIn(folder), 'what is saved has changed; see docs/compatibility.md').toEqual(
        json('fields.json'),
      );

    const label = ({ id, status }) => `${id} ${status}`;
    const alerts = read(top, 'unbroken/alerts.jsonl').trim().split('\n');
    expect(summary.records.hook).toBeLessThan(alerts.length);
    expect(hook.accepted.map(({ body }) => label(JSON.parse(body).data)).sort()).toEqual(
      alerts.map((line) => label(JSON.parse(line))).sort(),
    );
  });

  test("the dashboard's frames, boards and firing alerts are read", () => {
    const { folder } = open();
    const store = storeIn(folder);
    const [key] = store.frames.sites();
    const rows = read(folder, 'out/occupancy.csv').trim().split('\n').slice(-4);
    const cells = rows.map((row) => row.split(','));
    const frame = store.frames.at(key, Date.parse(cells[0][0]));
    expect(frame).toMatchObject({ final: true, zones: cells.map(([, zone]) => zone) });
    cells.forEach(([, , count], z) => expect(frame.count[z]).toBeCloseTo(Number(count), 1));
    expect(store.board('kinds', key.site)).toMatchObject({ serving: 1, kept: [1] });
    expect(store.board('faults', key.site)).toMatchObject({ readings: 1 });
    const last = new Map(
      read(folder, 'out/alerts.jsonl')
        .trim()
        .split('\n')
        .map((line) => [JSON.parse(line).id, JSON.parse(line).status]),
    );
    const firing = [...last].filter(([, status]) => status === 'firing').map(([id]) => id);
    expect(firing.length).toBeGreaterThan(0);
    expect(
      store
        .firing('watch')
        .map(({ id }) => id)
        .sort(),
    ).toEqual(firing.sort());
  });

  test('a store of a newer format is refused, and no file is changed', async () => {
    const { folder } = open();
    const file = filesIn(join(folder, 'state')).find((path) => path.endsWith('.db'));
    const bytes = readFileSync(file);
    // SQLite's header has the user_version here.
    bytes.writeUInt32BE(NEWER, 60);
    writeFileSync(file, bytes);
    const contents = () =>
      filesIn(folder).flatMap((path) =>
        path.endsWith('lock') ? [] : [[path, readFileSync(path, 'latin1')]],
      );
    const before = contents();
    const hook = await receiver();
    await expect(run(folder, hook.url)).rejects.toThrow(/format 99, from a newer Tallyflow.*upgrade/);
    expect(contents()).toEqual(before);
    expect(hook.all).toEqual([]);
  });

  test('components that need a server keep their keys, and sources go on just after their bookmarks', async () => {
    const { top, json } = open();
    const bookmarks = decodeState(readFileSync(join(top, 'bookmarks.v8')));
    const { keys, sources, records } = await readOn(top, bookmarks);
    expect(keys).toEqual(json('servers-keys.json'));
    const clock = ({ time }) => new Date(time).toISOString().slice(11, 16);
    expect(records.map((record, k) => `${sources[k]} ${clock(record)}`)).toEqual([
      'feed 01:30',
      ...Array(4).fill('counts 01:00'),
      'series 01:30',
    ]);
  });

  describe('in Kafka', () => {
    function statesOf(messages, headers = {}) {
      const records = new StateRecords('state', 0);
      for (const message of messages)
        records.take({
          key: Buffer.from(message.key),
          value: Buffer.from(message.value, 'base64'),
          headers: { ...message.headers, ...headers },
        });
      return records.decode();
    }
    async function member(folder, states) {
      const plan = await loadPipeline(join(folder, 'pipeline.yaml'), {
        WEBHOOK: (await receiver()).url,
        FOLLOW: 'false',
      });
      const store = openStore({ retention: Infinity });
      onTestFinished(() => store.close());
      const [log, tenure] = [{ warn: vi.fn(), info() {} }, { states: new Map([[0, states]]) }];
      const checkpoints = new GroupCheckpoints(
        store,
        stateKeys(plan),
        createStatus(''),
        log,
        tenure,
        'counts',
      );
      return { log, sites: checkpoints.sites(), unfinished: checkpoints.saved(UNFINISHED) };
    }

    test('a member restores from the records the very states that the run above goes on from', async () => {
      const { folder, json } = open();
      const { log, sites, unfinished } = await member(folder, statesOf(json('kafka-state.json')));
      const store = storeIn(folder);
      expect(log.warn).not.toHaveBeenCalled();
      expect(sites[0][1].map(({ component }) => component)).toEqual(
        expect.arrayContaining('steps crowd watch peaks graph why kinds cells faults'.split(' ')),
      );
      expect(sites).toEqual(store.sites().map((site) => [site, store.load(site)]));
      expect(unfinished).toMatchObject({
        sources: ['counts'],
        sites: ['default'],
        records: [{ time: Date.UTC(2024, 0, 1, 0, 30), zone: 'gate', count: 1 }],
      });
    });

    test('records of a newer format, or from a newer Node.js, are refused', async () => {
      const { folder, json } = open();
      const messages = json('kafka-state.json');
      expect(() => statesOf(messages, { version: `${NEWER}` })).toThrow(/version 99, from a newer Tallyflow/);
      const states = statesOf(messages);
      states[0].bytes[1] = NEWER;
      await expect(member(folder, states)).rejects.toThrow(/saved by a newer Node\.js/);
    });
  });

  test('a model file gives the estimates that it gave', async () => {
    const { top, json } = open();
    const model = parseModel(await readModelText(join(top, 'model.json')), { source: 'model.json' });
    const { counts, estimates } = json('model-use.json');
    const found = await lastValueFrom(
      from(counts).pipe(
        stepWindow({ step: '1h' }),
        collectiveFilter({ model, provisional: 'none' }),
        toArray(),
      ),
    );
    const text = JSON.stringify(found.map(({ occupancy, flows }) => ({ occupancy, flows })));
    expectClose(text, JSON.stringify(estimates), 'estimates');
  });

  test('circular and BPNN fits give the answers that they gave', async () => {
    const { json } = open();
    const { graph, marginals, logZ } = json('fits-use.json');
    expect(inferCircular(json('circular.json'), graph).marginals.map((p) => p[1])).toEqual(
      marginals.map((p) => expect.closeTo(p[1], 5)),
    );
    expect(await estimateLogZ(json('bpnn.json'), graph)).toBeCloseTo(logZ, 4);
  });

  test('a model or a fit of a newer format is refused', async () => {
    const { json } = open();
    const newer = (name) => ({ ...json(name), version: NEWER, added: true });
    const { graph } = json('fits-use.json');
    for (const use of [
      async () => parseModel(JSON.stringify(newer('model.json')), { source: 'model.json' }),
      async () => collectiveFilter({ model: newer('model.json') }),
      async () => inferCircular(newer('circular.json'), graph),
      () => estimateLogZ(newer('bpnn.json'), graph),
    ]) {
      await expect(use()).rejects.toThrow(InputError);
      await expect(use()).rejects.toThrow(/version 99, from a newer Tallyflow/);
    }
  });
});
