import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import type { Browser, BrowserContextOptions } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { scratchFiles } from '../scratch-files.js';
import { launch, seriousViolations, visit } from './browser.js';
import { postedPipeline, stepTime } from './command.js';
import { figure, shownMoment, textOf } from './reading.js';

const MARKUP = '<img src=x onerror=alert(1)>';
const FORMULA = '=1+1';
const ZONES = `zone,x,y,capacity\nhall,0,0,200\n${MARKUP},10,0,100\n${FORMULA},5,8,100\n`;
const SURGE = 8;

/** The total is 180 throughout. Two steps of a surge fire an alert, which then resolves. */
function counts(from: number, to: number, site = 'north'): object[] {
  return Array.from({ length: to - from + 1 }, (_, at) => from + at).flatMap((step) => {
    const surge = site === 'north' && (step === SURGE || step === SURGE + 1) ? 50 : 0;
    const byZone = { hall: 80 - step - surge, [MARKUP]: 60 + surge, [FORMULA]: 40 + step };
    return Object.entries(byZone).map(([zone, count]) => ({ time: stepTime(step), site, zone, count }));
  });
}

const scratch = scratchFiles();
let browser: Browser;
let pipeline: Awaited<ReturnType<typeof postedPipeline>>;
let stop: () => Promise<unknown>;

beforeAll(async () => {
  pipeline = await postedPipeline(scratch.folder(), ZONES);
  // The map has tests of its own. Here the matrix stands in for it, as it does for a user without WebGL.
  [browser, stop] = await Promise.all([launch({ webgl: false }), pipeline.start()]);
}, 120_000);
afterAll(() => Promise.all([browser?.close(), stop?.()]), 60_000);

/** The test fails on any request to another host, and any console error but those `expected`. */
async function open(url: string, options: BrowserContextOptions = {}, expected?: RegExp) {
  const { page, errors, foreign, close } = await visit(browser, url, {
    timezoneId: 'America/Denver',
    ...options,
  });
  page.setDefaultTimeout(20_000);
  onTestFinished(async () => {
    await close();
    expect({ errors: errors.filter((error) => !expected?.test(error)), foreign }).toEqual({
      errors: [],
      foreign: [],
    });
  });
  return page;
}

// The tests share one run, which this first one fills with steps 0 to 15. A step closes when the next begins.
test('an empty run says so, then warms up, then advances on the clock of the site', async () => {
  const page = await open(pipeline.url);
  await textOf(page, '.notice h2').toBe('Waiting for the first step');
  await pipeline.post(counts(0, 3));
  await textOf(page, '.remarks').toContain('Warming up');

  await pipeline.post([...counts(4, 16), { time: stepTime(16), site: 'north', zone: 'hall', count: MARKUP }]);
  await shownMoment(page).toBe(stepTime(15));
  await textOf(page, '.moment').toBe('10:15 UTC+05:30Wed 1 May 2024');
  await textOf(page, '.remarks').toBe('');
  await textOf(page, figure('Total')).toBe('180');
  await textOf(page, '.ranking li').toBe('hall65');
  await textOf(page, '.tag').toBe('provisional');
});

test('the pointer and the keys scrub, play and return to live', async () => {
  const page = await open(pipeline.url);
  await page.getByRole('slider').click({ position: { x: 8, y: 20 } });
  await shownMoment(page).toBe(stepTime(0));
  await textOf(page, '.ranking li').toBe('hall80');
  await textOf(page, '.tag').toBe('final');

  await page.keyboard.press('Shift+ArrowRight');
  await shownMoment(page).toBe(stepTime(10));
  await page.getByRole('slider').blur();
  await page.keyboard.press('ArrowRight');
  await textOf(page, '.ranking li').toBe('hall69');
  await textOf(page, '.live[aria-pressed=false]').toBe('Live');

  await page.keyboard.press('Space');
  await textOf(page, '.live[aria-pressed=true]').toBe('Live');
  await shownMoment(page).toBe(stepTime(15));
});

test('a late answer does not replace a newer one', async () => {
  const page = await open(`${pipeline.url}#time=${encodeURIComponent(stepTime(1))}`);
  await textOf(page, '.ranking li').toBe('hall79');
  const held = page.waitForRequest(/api\/frame/);
  const late = page.waitForResponse(/api\/frame.*09%3A10/);
  await page.route(/api\/frame/, (route) => void setTimeout(() => route.continue(), 400), { times: 1 });
  await page.keyboard.press('ArrowRight');
  await held;
  await page.keyboard.press('ArrowRight');
  await (await late).finished();
  await page.waitForTimeout(100);
  await textOf(page, '.ranking li').toBe('hall77');
});

test('a zone is found by search, and the URL, Back and Forward restore the view', async () => {
  const page = await open(pipeline.url);
  await textOf(page, '.ranking li').toBe('hall65');
  await page.keyboard.press('ArrowLeft');
  await page.keyboard.press('/');
  await page.keyboard.type('1+');
  await page.keyboard.press('Enter');
  await textOf(page, '.panel:focus h2').toBe(FORMULA);
  await page.getByRole('button', { name: 'Last 24 h', exact: true }).click();
  await page.goBack();
  await page.goBack();
  await textOf(page, '.panel h2').toBe('north');
  await page.goForward();
  await page.goForward();

  for (const each of [page, await open(page.url())]) {
    await shownMoment(each).toBe(stepTime(14));
    await textOf(each, figure('Estimate')).toBe('54');
    await textOf(each, figure('Of capacity')).toBe('54%');
    await textOf(each, '[aria-label="Came from"]').toMatch(/last 24 h.*hall/);
  }
});

test('an alert leads to its zone and moment, and names stay text', async () => {
  const page = await open(`${pipeline.url}#page=alerts`);
  await page.getByRole('link', { name: MARKUP }).click();
  await shownMoment(page).toBe(stepTime(SURGE));
  await textOf(page, '.panel h2').toBe(MARKUP);
  await textOf(page, figure('Estimate')).toBe('110');
  await textOf(page, '.alert-list').toContain(MARKUP);
  expect(await page.locator('.sparkline .mark.critical').count()).toBe(1);

  await page.keyboard.press('Escape');
  expect(await page.locator('[aria-label="Busiest zones"] .clip').first().getAttribute('title')).toBe(MARKUP);
  await page.getByRole('combobox', { name: 'Find a zone' }).fill('<');
  await textOf(page, '[role=option]').toBe(MARKUP);
  expect(await page.locator('img').count()).toBe(0);

  const saved = page.waitForEvent('download');
  await page.getByRole('button', { name: 'Occupancy' }).click();
  const rows = parse<Record<string, string>>(readFileSync(await (await saved).path()), { columns: true });
  expect(rows).toHaveLength(16 * 3);
  expect(new Set(rows.map(({ zone }) => zone))).toEqual(new Set(['hall', MARKUP, `'${FORMULA}`]));

  await page.getByRole('link', { name: 'Pipeline' }).click();
  await textOf(page, '.record').toContain(MARKUP);
  expect(await page.locator('.node .name').allTextContents()).toEqual([
    'counts',
    'steps',
    'crowd',
    'watch',
    'archive',
  ]);
  expect(await page.locator('img').count()).toBe(0);
});

test.each(['light', 'dark'] as const)('axe finds nothing serious in the %s theme', async (colorScheme) => {
  const page = await open(pipeline.url, { colorScheme });
  expect(await page.getAttribute('html', 'data-theme')).toBe(colorScheme);
  const views = {
    '': '.ranking',
    [`zone=${MARKUP}&time=2024-05-01T04:10:00Z`]: '.uplot',
    'page=alerts': 'table.alerts',
    'page=pipeline': '.node',
  };
  for (const [hash, drawn] of Object.entries(views)) {
    await page.goto(`${pipeline.url}#${hash}`);
    await page.locator(drawn).first().waitFor();
    expect(await seriousViolations(page), hash).toEqual([]);
  }
});

test('a new site can be picked, and no page is wider than a phone', async () => {
  const page = await open(pipeline.url, { viewport: { width: 360, height: 740 } });
  await textOf(page, '.panel h2').toBe('north');
  await pipeline.post(counts(0, 5, 'east'));
  await page.getByRole('combobox', { name: 'Site: north' }).click();
  await page.getByRole('option', { name: 'east' }).click();
  await textOf(page, '.panel h2').toBe('east');
  await textOf(page, '.ranking li').toBe('hall76');
  for (const [hash, drawn] of [
    ['zone=hall', '.uplot'],
    ['page=alerts', 'table.alerts'],
    ['page=pipeline', '.node'],
  ]) {
    await page.goto(`${pipeline.url}#${hash}`);
    await page.locator(drawn).first().waitFor();
    expect(await page.evaluate('document.documentElement.scrollWidth'), hash).toBe(360);
  }
});

test('it says when the server has gone, and catches up after a restart', async () => {
  const page = await open(`${pipeline.url}#site=north`, {}, /Failed to load resource: net::/);
  await textOf(page, '.connection').toBe('Connected');
  await shownMoment(page).toBe(stepTime(15));
  await stop();
  await textOf(page, '.banner').toContain('Disconnected');
  stop = await pipeline.start();
  await pipeline.post(counts(17, 19));
  await shownMoment(page).toBe(stepTime(18));
  await textOf(page, '.banner').toBe('');
  await pipeline.post(counts(20, 20));
  await textOf(page, '.ranking li').toBe('hall61');
  expect(await page.getByRole('slider').getAttribute('max')).toBe('19');
});

test('a token is asked for, kept for the tab, and never put in a URL', async () => {
  const token = 'correct-horse-battery-staple';
  const guarded = await postedPipeline(scratch.folder(), ZONES, token);
  const end = await guarded.start();
  onTestFinished(async () => void (await end()));
  await guarded.post(counts(0, 3));
  const page = await open(guarded.url, {}, /status of 401/);
  const urls: string[] = [];
  page.on('request', (request) => urls.push(request.url()));

  const field = page.getByLabel('Token', { exact: true });
  await field.fill('wrong');
  await field.press('Enter');
  await textOf(page, 'dialog [role=alert]').toBe('The server refused that token.');
  expect(await seriousViolations(page)).toEqual([]);
  await field.fill(token);
  await field.press('Enter');
  await shownMoment(page).toBe(stepTime(2));
  await page.reload();
  await textOf(page, '.connection').toBe('Connected');
  await guarded.post(counts(4, 4));
  await shownMoment(page).toBe(stepTime(3));
  expect(urls.filter((url) => url.includes('api/events')).length).toBeGreaterThan(0);
  expect([page.url(), ...urls].filter((url) => url.includes(token))).toEqual([]);
});

test('past frames are let go', async () => {
  await pipeline.post(counts(0, 8, 'west'));
  const page = await open(`${pipeline.url}#site=west`);
  await shownMoment(page).toBe(stepTime(7));
  await page.evaluate(`{
    const parse = JSON.parse;
    window.heard = [];
    JSON.parse = (text) => {
      const value = parse(text);
      if (value?.timeline) heard.push(new WeakRef(value));
      return value;
    };
  }`);
  for (let step = 9; step <= 20; step++) {
    if (step === 15) await page.locator('.ranking a').first().click();
    await pipeline.post(counts(step, step, 'west'));
    await shownMoment(page).toBe(stepTime(step - 1));
  }
  await page.requestGC();
  expect(await page.evaluate('heard.length')).toBeGreaterThanOrEqual(10);
  expect(await page.evaluate('heard.filter((frame) => frame.deref()).length')).toBeLessThanOrEqual(4);
});
