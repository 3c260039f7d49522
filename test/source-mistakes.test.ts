import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { messageMapper } from '../connectors/kafka/message-rows.js';
import { loadPipeline } from '../pipelines/file/load.js';
import { runPlan } from '../pipelines/run.js';
import { deadLetterOf } from '../pipelines/runner/dead-letters.js';
import { scratchFiles } from './scratch-files.js';

const scratch = scratchFiles();

test('a source warns of a misspelt entry of fields, and its unread rows are dated 1970', async () => {
  const folder = scratch.folder();
  const rows = [{ v: 1 }, { v: 'x' }, { v: 2, r: 5 }].map((row) =>
    JSON.stringify({ time: '2025-01-01T00:00Z', id: 'a', ...row }),
  );
  writeFileSync(join(folder, 'a.jsonl'), rows.join('\n'));
  writeFileSync(
    join(folder, 'p.yaml'),
    `sources: { a: { type: file, path: a.jsonl, fields: { zone: idd, count: v, rare: r } } }
operators: { steps: { type: stepWindow, from: a, step: 1h } }
sinks: { refused: { type: file, from: deadLetters, path: refused.jsonl } }`,
  );
  const said = [];
  const log = { debug() {}, info() {}, error() {}, warn: (_, message) => said.push(message) };
  await runPlan(await loadPipeline(join(folder, 'p.yaml')), { log });
  expect(said.filter((message) => message !== 'dead letter')).toEqual([
    'no record so far has the field "idd"; did you mean id?',
  ]);
  const letters = readFileSync(join(folder, 'refused.jsonl'), 'utf8').trim().split('\n');
  expect(letters.slice(0, 2).map((line) => JSON.parse(line))).toMatchObject([
    { time: '2025-01-01T00:00:00Z', reason: expect.stringContaining('the zone is missing') },
    { time: '1970-01-01T00:00:00Z', record: rows[1] },
  ]);
});

test("a refused Kafka message's own time and offset do not date its dead letter", () => {
  const text = '{"time":1735689600,"offset":98765,"count":"x"}';
  const refused = messageMapper({})({ key: null, value: Buffer.from(text), timestamp: '0' }, { source: 't' });
  expect(deadLetterOf('counts', refused)).toMatchObject({ time: 0, offset: 0, record: text });
});
