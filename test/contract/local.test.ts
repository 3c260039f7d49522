import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { fileSink } from '../../connectors/files/sink.js';
import { fileSource } from '../../connectors/files/source.js';
import { pollSource } from '../../connectors/http/poll.js';
import { httpSource } from '../../connectors/http/source.js';
import { webhookSink } from '../../connectors/webhook/sink.js';
import { receiver } from '../receiver.js';
import { scratchFiles } from '../scratch-files.js';
import type { Reading } from './harness.js';
import { sinkContract, sourceContract } from './suite.js';

// The connectors that need no service. The others are in test/services/contract.test.ts.

const scratch = scratchFiles();
const reading = ({ time, zone, count }: Record<string, string>) => ({
  time: Date.parse(time),
  zone,
  count: Number(count),
});
const jsonLine = (record: Reading) => `${JSON.stringify(record)}\n`;
const csvLine = ({ time, zone, count }: Reading) =>
  `${new Date(time).toISOString()},"${zone.replaceAll('"', '""')}",${count}\n`;

for (const format of ['csv', 'jsonl']) {
  for (const follow of [false, true])
    sourceContract({
      name: `file (${format}${follow ? ', followed' : ''})`,
      component: fileSource,
      async create() {
        const path = join(scratch.folder(), `in.${format}`);
        if (format === 'csv') appendFileSync(path, 'time,zone,count\n');
        return {
          options: { path, follow, every: '5ms' },
          supply: (records) =>
            appendFileSync(path, records.map(format === 'csv' ? csvLine : jsonLine).join('')),
        };
      },
    });

  sinkContract({
    name: `file (${format})`,
    component: fileSink,
    repeats: false,
    bad: { count: NaN },
    async create() {
      const path = join(scratch.folder(), `out.${format}`);
      const records = (text: string): Record<string, string>[] =>
        format === 'csv'
          ? parse(text, { columns: true })
          : text
              .trimEnd()
              .split('\n')
              .map((line) => JSON.parse(line));
      return { options: { path }, read: async () => records(readFileSync(path, 'utf8')).map(reading) };
    },
  });
}

sourceContract({
  name: 'http',
  component: httpSource,
  async create() {
    // As its delivery asks, the sender repeats a request until it is answered 200.
    const unanswered = new Set<Reading[]>();
    let sending: Promise<unknown> = Promise.resolve();
    return {
      options: { port: 0 },
      supply: (records) => unanswered.add(records),
      opened(logs) {
        const [{ url }] = JSON.parse(logs[0]);
        sending = sending.then(async () => {
          for (const records of [...unanswered]) {
            const answer = await fetch(url, { method: 'POST', body: JSON.stringify(records) }).catch(
              () => null,
            );
            if (answer?.status === 200) unanswered.delete(records);
          }
        });
      },
    };
  },
});

sourceContract({
  name: 'poll',
  component: pollSource,
  async create() {
    // After each opening the feed first shows its previous snapshot, as a stale cache would.
    let [previous, current, polls] = [[] as Reading[], [] as Reading[], 0];
    const { url } = await receiver(
      (_, response) => void response.end(JSON.stringify(polls++ ? current : previous)),
    );
    return {
      options: { url, every: '5ms' },
      supply: (records) => ([previous, current] = [current, records]),
      opened: () => void (polls = 0),
    };
  },
});

sinkContract({
  name: 'webhook',
  component: webhookSink,
  repeats: true,
  bad: { site: 'x'.repeat(70_000) },
  async create() {
    const to = await receiver();
    return {
      options: { url: to.url, backoff: '5ms' },
      read: async () =>
        to.accepted
          .map(({ body }) => JSON.parse(body))
          .map(({ timestamp, data }) => reading({ ...data, time: timestamp })),
      cut: () => (to.answer = () => 'down'),
    };
  },
});
