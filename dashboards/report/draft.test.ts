import { createHash } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { createRandom } from '../../models/random.js';
import type { Frame } from '../../records/frames.js';
import type { AlertEvent } from '../../records/streams.js';
import { unpackContents } from './contents.js';
import { createDraft, type ReportLimits } from './draft.js';

const app = { script: 'alert("</script><!--")', style: 'p{}' };
const outline = [[[[0, 0] as const, [1, 0] as const, [0, 1] as const, [0, 0] as const]]];

function frameAt(site: string, time: number): Frame {
  const { uniform } = createRandom(time);
  const column = (length = 2) => Float32Array.from({ length }, () => uniform(0, 1000));
  const flows = {
    from: new Int32Array(400),
    to: new Int32Array(400).fill(1),
    count: column(400).sort().reverse(),
  };
  const band = { count: column(), lower: column(), upper: column(), raw: column() };
  return { site, time, offset: 0, final: true, zones: ['a', 'b'], ...band, flows, forecasts: [], faults: [] };
}

/** Two sites of 40 steps. At each, an alert fires every tenth step and resolves at the next. */
async function report(limits: Partial<ReportLimits>, name = 'counts') {
  const draft = createDraft({ name, app, shapes: () => [{ zone: 'a', outline }], limits });
  for (let time = 0; time < 40; time++) {
    for (const site of ['north', 'south']) {
      const status = ['firing', 'resolved'][time % 10];
      const event = { id: site, site, time, since: time - (time % 10), status } as AlertEvent;
      draft.add(frameAt(site, time), status ? [event] : []);
    }
  }
  const { html } = await draft.finish();
  const contents = unpackContents(gunzipSync(Buffer.from(/id="contents">(.*?)</.exec(html)![1], 'base64')));
  return { html, ...contents, times: contents.sites.map(({ frames }) => frames.map(({ time }) => time)) };
}

test('what fits is all there, to two decimals', async () => {
  const { note, sites, times, alerts } = await report({});
  expect([note, times.map(({ length }) => length), alerts.length]).toEqual([undefined, [40, 40], 16]);
  expect(sites[1].shapes).toEqual([{ zone: 'a', outline }]);
  frameAt('south', 7).flows.count.forEach((count, i) =>
    expect(Math.abs(sites[1].frames[7].flows.count[i] - count)).toBeLessThan(0.0051),
  );
});

test('the smallest flows go first', async () => {
  const { note, sites, times } = await report({ frames: 250_000 });
  expect(note).toContain('leaves out all but the 200 largest flows of each step.');
  expect(times.map(({ length }) => length)).toEqual([40, 40]);
  expect(sites[0].frames[0].flows.count[199]).toBeCloseTo(frameAt('north', 0).flows.count[199], 1);
});

test.each([{ frames: 50_000 }, { file: 20_000 }])(
  'then the oldest steps and their alerts, for %o',
  async (limits) => {
    const { html, note, times, alerts } = await report(limits);
    const kept = Number(/the latest (\d+) steps/.exec(note!)![1]);
    const latest = Array.from({ length: kept }, (_, i) => 40 - kept + i);
    expect(times).toEqual([latest, latest]);
    expect(kept).toBeGreaterThan(9);
    expect(note).toContain(`${8 - alerts.length / 2} of 8 alerts`);
    expect(html.length).toBeLessThanOrEqual(limits.file ?? Infinity);
  },
);

test('sites, outlines and alerts have limits too', async () => {
  const { note, times, sites } = await report({ frames: 2000, outlines: 10 });
  expect(note).toMatch(/1 of 2 sites.*outlines/);
  expect([times, sites[0].shapes]).toEqual([[[39]], [{ zone: 'a' }]]);
  expect((await report({ alerts: 2 })).alerts.map(({ time }) => time)).toEqual([30, 30, 31, 31]);
});

test('neither the name nor the app can end an element, and the policy names the script as written', async () => {
  const { html } = await report({}, '</title><script>');
  expect(html.match(/<\/?(script|title)|<!--/g)!.join('')).toBe(
    '<title</title<script</script<script</script',
  );
  const script = /<script>(.*)<\/script>/.exec(html)![1];
  expect(new Function('alert', `return ${script}`)(String)).toBe('</script><!--');
  expect(html).toContain(`script-src 'sha256-${createHash('sha256').update(script).digest('base64')}';`);
});
