import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Webhook } from 'standardwebhooks';
import { expect, it, onTestFinished, vi } from 'vitest';
import { loadPipeline } from '../pipelines/file/load.js';
import { runPlan } from '../pipelines/run.js';
import { type Answer, type Received, receiver, SECRET } from './receiver.js';

const STEPS = 12;
const ZONES = ['hall', 'cafe'];
/** The crowd changes zone every third step. */
const crowded = (step: number, zone: string) => ZONES[Math.floor(step / 3) % 2] === zone;
const timeOf = (step: number) => new Date(Date.UTC(2025, 0, 6, step)).toISOString();

const expected = (zone: string) =>
  [...Array(STEPS).keys()]
    .filter((step) => crowded(step, zone) !== crowded(step - 1, zone))
    .map((step) => `${timeOf(step)} ${crowded(step, zone) ? 'firing' : 'resolved'}`);

/** A pipeline in a new folder. Each call of `run` is a new start on the same state. */
async function venue() {
  const folder = await mkdtemp(join(tmpdir(), 'tallyflow-webhooks-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const rows = [...Array(STEPS).keys()].flatMap((step) =>
    ZONES.map((zone) => `${timeOf(step)},${zone},${crowded(step, zone) ? 150 : 50}\n`),
  );
  await writeFile(join(folder, 'counts.csv'), `time,zone,count\n${rows.join('')}`);
  const run = async (
    url: string,
    { drain = '1m', above = 100, signal = undefined as AbortSignal | undefined } = {},
  ) => {
    await writeFile(
      join(folder, 'venue.yaml'),
      `
sources:
  counts: { type: file, path: counts.csv }
operators:
  steps: { type: stepWindow, from: counts, step: 1h }
  crowd: { type: collectiveFilter, from: steps, noise: exact, lag: 2, warmUp: 4, learn: false }
  alarms: { type: alerts, from: crowd, rules: { busy: { when: occupancy, above: ${above} } } }
sinks:
  pager:
    { type: webhook, from: alarms, url: '\${URL}', secret: '\${SECRET}', timeout: 300ms, backoff: 2ms, maxBackoff: 10ms, drain: ${drain} }
  archive: { type: file, from: crowd.occupancy, path: occupancy.csv }
`,
    );
    return runPlan(await loadPipeline(join(folder, 'venue.yaml'), { URL: url, SECRET }), { signal });
  };
  const occupancyRows = async () =>
    (await readFile(join(folder, 'occupancy.csv'), 'utf8').catch(() => '')).trim().split('\n').length - 1;
  return { run, occupancyRows };
}

/** What a receiver that verifies signatures and ignores a repeated webhook-id makes of its requests. */
function eventsOf(requests: Received[], zone: string) {
  const verified = requests.map(({ body, headers }) => {
    const { data } = new Webhook(SECRET).verify(body, headers as Record<string, string>) as {
      data: Record<string, string>;
    };
    return [headers['webhook-id'], data] as const;
  });
  return [...new Map(verified).values()]
    .filter(({ id }) => id === `default/busy/${zone}`)
    .map(({ time, status }) => `${new Date(time).toISOString()} ${status}`);
}

const TROUBLES: [string, Answer][] = [
  ['is down', () => 'down'],
  ['is slow', () => undefined],
  ['answers 500', () => 500],
  ['answers 429', (_, response) => (response.setHeader('retry-after', '0.02'), 429)],
];

it.each(TROUBLES)('a receiver that %s gets every alert in order, across a restart', async (_, trouble) => {
  const { run, occupancyRows } = await venue();
  const stop = new AbortController();
  // It takes two events and then fails, and the run is stopped while it is failing.
  const to = await receiver((request, response) => {
    if (to.all.length <= 2) return 200;
    return trouble(request, response);
  });
  const first = run(to.url, { signal: stop.signal });
  const fileIsComplete = async () => to.all.length >= 5 && (await occupancyRows()) === STEPS * ZONES.length;
  await vi.waitUntil(fileIsComplete, { timeout: 30_000 }).finally(() => (stop.abort(), first));
  expect(to.accepted).toHaveLength(2);

  const recovery = to.all.length + 2;
  to.answer = (request, response) => (to.all.length > recovery ? 200 : trouble(request, response));
  expect(await run(to.url)).toMatchObject({ completed: true, deadLetters: 0 });
  for (const zone of ZONES) {
    expect(eventsOf(to.accepted, zone)).toEqual(expected(zone));
    expect(eventsOf(to.all, zone), 'each event has one webhook-id').toEqual(expected(zone));
  }
});

it('keeps the outbox when the address is mended, and resolves what a changed rule had firing', async () => {
  const { run } = await venue();
  const [wrong, right] = [await receiver(() => 404), await receiver()];
  await run(wrong.url, { drain: '10ms' });
  await run(right.url, { above: 500 });
  expect(eventsOf(right.accepted, 'hall')).toEqual(expected('hall'));
  expect(eventsOf(right.accepted, 'cafe')).toEqual([...expected('cafe'), `${timeOf(STEPS - 1)} resolved`]);
});

it('makes one dead letter of each refused event, and does not send it again', async () => {
  const { run } = await venue();
  const to = await receiver(({ body }) => (body.includes('cafe') ? 400 : 200));
  expect((await run(to.url)).deadLetters).toBe(expected('cafe').length);
  const requests = to.all.length;
  expect((await run(to.url)).deadLetters).toBe(0);
  expect(to.all).toHaveLength(requests);
  expect(eventsOf(to.accepted, 'hall')).toEqual(expected('hall'));
});
