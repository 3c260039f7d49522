import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parse } from 'csv-parse/sync';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { runCommand } from '../../cli/program.js';
import { launch, visit } from './browser.js';

const ZONES = ['</script>', '<img src=x onerror=alert(1)>', '=1+1'];
const folder = mkdtempSync(join(tmpdir(), 'tallyflow-'));
const path = join(folder, 'report.html');
let browser: Browser;

beforeAll(async () => {
  // At the first site, the counter of the second zone dies for the last hours.
  const rows = Array.from({ length: 64 }, (_, hour) =>
    ['hall', 'yard'].flatMap((site) =>
      ZONES.map((zone, i) => {
        const count = site === 'hall' && i === 1 && hour >= 56 ? 0 : 80 + ((hour * (i + 3)) % 11);
        return `${site},${new Date(Date.UTC(2024, 0, 1, hour)).toISOString()},${zone},${count}`;
      }),
    ),
  );
  const [counts, zones] = [join(folder, '<b>counts.csv'), join(folder, 'zones.csv')];
  writeFileSync(counts, ['site,time,zone,count', ...rows.flat()].join('\n'));
  writeFileSync(zones, ['zone,x,y', ...ZONES.map((zone, i) => `${zone},${i},${i % 2}`)].join('\n'));
  const terminal = { stdout: { write() {} }, stderr: process.stderr };
  expect(await runCommand(['flows', counts, '--zones', zones, '--out', folder], terminal)).toBe(0);
  browser = await launch({ webgl: false });
}, 60_000);

afterAll(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

test('a report works from disk, asks for nothing, and keeps hostile names as text', async () => {
  const { page, errors, close } = await visit(browser, 'about:blank');
  page.setDefaultTimeout(15_000);
  const asked: string[] = [];
  page.on('request', (request) => asked.push(request.url()));
  await page.goto(pathToFileURL(path).href);
  await page.getByRole('heading', { name: '<b>counts' }).waitFor();
  const panel = page.getByRole('complementary');
  const pick = async (picker: string | RegExp, text: string) => {
    await page.getByRole('combobox', { name: picker }).click();
    await page.getByRole('option', { name: text }).click();
    await panel.getByRole('heading', { name: text }).waitFor();
  };

  await page.getByRole('link', { name: /^Alerts/ }).click();
  await page.getByRole('link', { name: ZONES[1] }).first().click();
  await panel.getByRole('heading', { name: ZONES[1] }).waitFor();
  await panel.getByText('has a dead counter').waitFor();

  await pick(/^Site/, 'yard');
  for (const zone of ZONES) await pick('Find a zone', zone);
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    panel.getByRole('button', { name: 'Occupancy' }).click(),
  ]);
  const rows = parse<{ zone: string }>(readFileSync(await download.path()), { columns: true, bom: true });
  expect(rows.map(({ zone }) => zone)).toEqual(Array(64).fill("'=1+1"));

  expect(await page.locator('img[src=x], h1 b').count()).toBe(0);
  expect([errors, asked]).toEqual([[], [pathToFileURL(path).href]]);
  await close();
});

test('a report that is cut short, or a browser that cannot unpack it, says so', async () => {
  const damaged = join(folder, 'damaged.html');
  writeFileSync(damaged, readFileSync(path, 'utf8').replace(/(id="contents">.{400})[^<]*/, '$1'));
  const { page, close } = await visit(browser, pathToFileURL(damaged).href);
  await page.getByText('This report is damaged').waitFor();
  await page.addInitScript('delete window.DecompressionStream');
  await page.goto(pathToFileURL(path).href);
  await page.getByText('This browser cannot unpack the report').waitFor();
  await close();
});
