import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import formats from 'ajv-formats';
import { describe, expect, it } from 'vitest';
import { rowMapper } from '../connectors/fields.js';
import { fileSink } from '../connectors/files/sink.js';
import { fileSource } from '../connectors/files/source.js';
import { pollSource } from '../connectors/http/poll.js';
import { influxSink } from '../connectors/influx/sink.js';
import { messageMapper } from '../connectors/kafka/message-rows.js';
import { messageOf } from '../connectors/kafka/messages.js';
import { render, standardBody } from '../connectors/webhook/formats.js';
import { Rejection } from '../records/streams.js';
import { openSink, openSource } from './contract/harness.js';
import { receiver } from './receiver.js';
import { scratchFiles } from './scratch-files.js';

const scratch = scratchFiles();

async function read(text: string) {
  const path = join(scratch.folder(), 'in.csv');
  writeFileSync(path, text);
  const { records: rows } = await (await openSource(fileSource, { path })).take();
  return rows.map((row) => (row instanceof Rejection ? row.reason : { ...row, place: undefined }));
}

describe('nodes and edges without a time', () => {
  const start = { time: 0, offset: 0 };

  it('come from plain files, with their names as text', async () => {
    expect(await read('ID,Label,Trusted,value\n007,1.50,yes,2\nb,,,3\nc,x,perhaps,4\n')).toEqual([
      { ...start, id: '007', label: '1.50', trusted: true, value: 2 },
      { ...start, id: 'b', value: 3 },
      'the "trusted" cell must be true or false: "perhaps"',
    ]);
    expect(await read('id,label,x,y\na,,1,\n')).toEqual([{ ...start, id: 'a', x: 1, y: null }]);
    expect(await read('source,target,weight\n1.0,2,0.5\n')).toEqual([
      { ...start, source: '1.0', target: '2', weight: 0.5 },
    ]);
    expect(await read('from,to\na,b\n')).toEqual([{ ...start, source: 'a', target: 'b' }]);
  });

  it.each(['id,count', 'zone,count', 'id,lat,lon', 'source,target,count', 'from,to,count'])(
    'do not include %s',
    async (header) => {
      await expect(read(`${header}\n`)).rejects.toThrow(/time/);
      const record = Object.fromEntries(header.split(',').map((name) => [name, 1]));
      expect(rowMapper({})(record)).toMatchObject({ reason: expect.stringContaining('no field "time"') });
    },
  );

  it('keep their features in JSON, and follow the option "fields"', () => {
    const toRow = rowMapper({ fields: { id: 'user.key' } });
    expect(toRow({ user: { key: 7 }, label: null, features: { a: 1 } }, undefined, 5)).toEqual({
      ...{ time: 5, offset: 0, id: '7', label: null },
      features: { a: 1 },
    });
    expect(toRow({ user: { key: 7 }, features: [1, [2]] })).toMatchObject({
      reason: 'the feature "1" must be a finite number',
    });
    expect(rowMapper({ fields: { zone: 'id' } })({ id: 'a', label: 'A' })).toBeInstanceOf(Rejection);
    expect(rowMapper({ fields: { time: 'ts' } })({ id: 'a' })).toBeInstanceOf(Rejection);
  });

  it("take a Kafka message's timestamp, unless they have their own", () => {
    const timeOf = (record: object) =>
      messageMapper({})(
        { key: null, value: Buffer.from(JSON.stringify(record)), timestamp: '99' },
        { source: 't' },
      );
    expect(timeOf({ rollback: 1 })).toMatchObject({ time: 99 });
    expect(timeOf({ id: 'a', time: '1970-01-01T00:00:01Z' })).toMatchObject({ time: 1000 });
  });

  it('are stamped by a poll, which still passes over a snapshot that it has seen', async () => {
    let polls = 0;
    const { url } = await receiver(
      (_, response) => void response.end(`[{"id":"${++polls < 4 ? 'a' : 'b'}"}]`),
    );
    const before = Date.now();
    const { records: rows } = await (await openSource(pollSource, { url, every: '5ms' })).take(2);
    expect(rows).toMatchObject([{ id: 'a' }, { id: 'b' }]);
    expect(rows[0].time).toBeGreaterThanOrEqual(before);
  });
});

describe('classes and versions', () => {
  const base = { time: 1000, modelVersion: 1, graphVersion: 9 };
  const first = { ...base, id: '007', label: '1', confidence: 0.5, suspect: false };
  const second = { ...first, label: '=<!here>, "x"', suspect: true, previous: '1', certified: 2 };
  const version = {
    ...{ time: 1000, version: 2, graphVersion: 9, method: 'gcn', trigger: 'drift', promoted: false },
    ...{ accuracy: 0.5, servingAccuracy: 0.75, heldOut: 8, reason: 'it is worse' },
  };

  it('go to a CSV file', async () => {
    const path = join(scratch.folder(), 'out.csv');
    const run = await openSink(fileSink, { path }, { streams: { in: 'classes' } });
    await run.write([first, second]);
    await run.end();
    expect(readFileSync(path, 'utf8').split('\n')).toEqual([
      'time,id,label,confidence,suspect,previous,certified,modelVersion,graphVersion',
      '1970-01-01T00:00:01Z,007,1,0.5,false,,,1,9',
      `1970-01-01T00:00:01Z,007,"'=<!here>, ""x""",0.5,true,1,2,1,9`,
      '',
    ]);
  });

  it('go to Kafka as their schemas say', () => {
    const ajv = formats.default(new Ajv());
    for (const [kind, row] of [
      ['classes', first],
      ['classes', second],
      ['versions', version],
    ] as const) {
      const schema = JSON.parse(
        readFileSync(new URL(`../schemas/${kind}.schema.json`, import.meta.url), 'utf8'),
      );
      const valid = ajv.compile({ ...schema, additionalProperties: false });
      expect(valid(JSON.parse(messageOf(row, kind).value)), JSON.stringify(valid.errors)).toBe(true);
    }
  });

  it('go to a webhook in every format', () => {
    const sent = (format, row, kind) => JSON.parse(render(format, standardBody(row, kind, 'in', 'town'), 0));
    expect(sent('standard', second, 'classes')).toMatchObject({ type: 'classes', data: { id: '007' } });
    expect(sent('slack', second, 'classes').text).toBe(
      'Class, in town, at 1970-01-01T00:00:01Z\n"007" changed from "1" to "=&lt;!here&gt;, \\"x\\"", with a confidence of 50%. Its given label looks wrong.',
    );
    expect(sent('slack', version, 'versions').text).toContain(
      'Version 2 (gcn) was not promoted: it is worse',
    );
    expect(sent('alertmanager', first, 'classes')[0].labels).toEqual({
      ...{ alertname: 'ClassChange', severity: 'info', pipeline: 'town', site: 'default' },
      ...{ zone: '007', class: '1' },
    });
    expect(sent('alertmanager', version, 'versions')[0].labels).toMatchObject({ version: '2' });
  });

  it('go to InfluxDB a nanosecond apart, also after a restart, and up to a limit of nodes', async () => {
    const server = await receiver(() => 204);
    const options = { url: server.url, database: 'd', maxNodeSeries: 1 };
    const run = await openSink(influxSink, options, { streams: { in: 'classes' } });
    await run.write([first, { ...first, label: '2' }, { ...first, id: 'b' }]);
    await run.commit();
    expect(run.rejected).toMatchObject([{ kind: 'limit', record: { id: 'b' } }]);
    const again = await openSink(influxSink, options, { streams: { in: 'classes' }, store: run.store });
    await again.write([
      { ...first, id: 'c' },
      { ...first, label: '3' },
    ]);
    await again.end();
    expect(again.rejected).toHaveLength(1);
    const lines = server.all.flatMap(({ body }) => (body ? body.split('\n') : []));
    expect(lines).toEqual(
      [0, 1, 2].map(
        (k) =>
          `classes,site=default,id=007 confidence=0.5,graphVersion=9,label="${k + 1}",modelVersion=1,suspect=false 100000000${k}`,
      ),
    );
  });
});
