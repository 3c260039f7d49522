import fc from 'fast-check';
import { expect, it } from 'vitest';
import { openSink, readings } from '../../test/contract/harness.js';
import { type Answer, receiver } from '../../test/receiver.js';
import { decodeName, encodeName } from './names.js';
import { influxSink } from './sink.js';

// Answers that a real server cannot be made to give at will. The rest is in test/services/influx.test.ts.

async function open(answer: Answer, options = {}) {
  const server = await receiver((request, response) => (request.body ? answer(request, response) : 204));
  const run = await openSink(influxSink, { url: server.url, database: 'd', maxBackoff: '1ms', ...options });
  await run.write(readings(0, ['a']));
  return { ...run, server, writes: () => server.all.filter(({ body }) => body) };
}

it('encodes any name reversibly, as text that line protocol can hold', () => {
  const unit = fc.constantFrom(...'%%25C0AuD8\\\n\0 🚲', '\ud800', '\udc00', '%5C', '%uD800');
  fc.assert(
    fc.property(fc.string({ unit }), (name) => {
      expect(decodeName(encodeName(name))).toBe(name);
      expect(encodeName(name)).not.toMatch(/[\\\p{Cc}\p{Cs}]/u);
    }),
    { numRuns: 1000 },
  );
  expect(['80% full 🚲', 'a\\', 'a%5C', 'a\n'].map(encodeName)).toEqual([
    '80% full 🚲',
    'a%5C',
    'a%255C',
    'a%0A',
  ]);
});

it('tries again after 429, 5xx, a cut connection and an answer cut short, with its token', async () => {
  const answers = [429, 500, 503, 'down', 'short', 204] as const;
  let tries = 0;
  const run = await open(
    (_, response) => {
      const answer = answers[tries++];
      if (answer !== 'short') return answer;
      response.writeHead(500, { 'content-length': 9 }).write('x', () => response.destroy());
    },
    { token: 't0ken', timeout: '500ms' },
  );
  await run.end();
  expect(run.writes().map(({ body }) => body)).toEqual(
    answers.map(() => 'occupancy,site=default,zone=a count=0.5 1704067200000'),
  );
  expect(run.writes()[0].headers.authorization).toBe('Token t0ken');
  expect(run.rejected).toEqual([]);
});

it('fails, rather than making dead letters, when its token is revoked', async () => {
  const run = await open((_, response) => void response.writeHead(401).end('bad t0ken'), { token: 't0ken' });
  await expect(run.commit()).rejects.toThrow('(401 bad ***)');
  expect(run.rejected).toEqual([]);
});

it('warns once if plain records overwrite each other for want of a tag, but not of a correction', async () => {
  const { url } = await receiver(() => 204);
  const logsOf = async (tags: string[]) => {
    const run = await openSink(influxSink, { url, database: 'd', tags }, { streams: { in: 'records' } });
    await run.write(readings(0, ['a', 'b', 'c', 'a']));
    return run.logs;
  };
  expect(await logsOf(['zone'])).toEqual([]);
  expect(await logsOf(['zon'])).toEqual([expect.stringMatching(/differ in ..zone.*overwrite/)]);
});

it('gives up on a server that hangs, once it is stopped', async () => {
  const run = await open(() => void run.stop.abort(), { timeout: '1h' });
  await expect(run.commit()).rejects.toThrow('stopped while InfluxDB');
});

it('refuses a server that is not InfluxDB, and streams that would share a measurement', async () => {
  const options = { url: (await receiver()).url, database: 'd' };
  await expect(openSink(influxSink, options)).rejects.toThrow('is not InfluxDB');
  await expect(openSink(influxSink, options, { streams: { a: 'flows', b: 'flows' } })).rejects.toThrow(
    'overwrite',
  );
  await expect(openSink(influxSink, options, { streams: { occupancy: 'records' } })).rejects.toThrow(
    'rename',
  );
});
