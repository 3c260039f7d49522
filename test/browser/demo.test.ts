import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launch, visit } from './browser.js';
import { freePort, tallyflow } from './command.js';
import { figure, momentOf, shownMoment, textOf } from './reading.js';

let browser: Browser;
let stop: () => Promise<unknown>;
let url: string;

beforeAll(async () => {
  const port = await freePort();
  url = `http://127.0.0.1:${port}/`;
  [browser, stop] = await Promise.all([launch(), tallyflow(['demo', '--port', `${port}`], `:${port}`)]);
}, 120_000);
afterAll(() => Promise.all([browser?.close(), stop?.()]), 60_000);

test('the demo opens with history, advances, and sets the truth beside the estimate', async () => {
  const { page, errors, foreign } = await visit(browser, url, { viewport: { width: 900, height: 600 } });
  await page.locator('.stage canvas').first().waitFor();
  expect(Number(await page.getByRole('slider').getAttribute('max'))).toBeGreaterThan(24);

  const [moment, busiest] = [await momentOf(page), await page.textContent('.ranking')];
  await shownMoment(page).not.toBe(moment);
  await textOf(page, '.ranking').not.toBe(busiest);

  await page.locator('.ranking a').first().click();
  await page.getByLabel('Show truth').check();
  await textOf(page, '.legend li:has(.truth)').toMatch(/^Truth\d/);
  await textOf(page, figure('Raw counts')).toMatch(/^\d/);
  await textOf(page, figure('Filtered')).toMatch(/^\d/);

  await page.getByRole('link', { name: 'Classes' }).click();
  await textOf(page, figure('Labels')).toBe('18');
  await page.locator('.suspects a').first().click();
  await page.getByRole('link', { name: 'See its counts and flows' }).click();
  await page.getByLabel('Show truth').waitFor();

  await page.getByRole('link', { name: 'Pipeline' }).click();
  await textOf(page, figure('Records a second')).toMatch(/[1-9]/);
  expect({ errors, foreign }).toEqual({ errors: [], foreign: [] });
});
