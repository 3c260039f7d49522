import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launch, seriousViolations, visit } from './browser.js';
import { freePort, tallyflow } from './command.js';
import { figure, textOf } from './reading.js';

const HOSTILE_ID = '<img src=x onerror=alert(1)>&node=n1';
const CLASSES = ['<script>alert(2)</script>', 'plain'];
const folder = mkdtempSync(join(tmpdir(), 'tallyflow-classes-'));
const rowsOf = (name: string): Record<string, unknown>[] =>
  readFileSync(join(folder, name), 'utf8')
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

let browser: Browser;
let stop: () => Promise<unknown>;
let url: string;

// Two rings, told apart by their features. Every 11th node has the other ring's label, and the last two have none.
beforeAll(async () => {
  const ids = Array.from({ length: 60 }, (_, i) => (i === 0 ? HOSTILE_ID : `n${i}`));
  const events = [
    ...ids.map((id, i) => ({
      id,
      features: { [`word${i % 2}`]: 1 },
      label: i < 58 ? CLASSES[(i + Number(i % 11 === 0)) % 2] : undefined,
    })),
    ...ids.map((source, i) => ({ source, target: ids[(i + 2) % ids.length] })),
  ];
  const port = await freePort();
  url = `http://127.0.0.1:${port}/`;
  writeFileSync(join(folder, 'graph.jsonl'), events.map((event) => `${JSON.stringify(event)}\n`).join(''));
  writeFileSync(
    join(folder, 'pipeline.yaml'),
    `
name: rings
sources:
  graph: { type: file, path: graph.jsonl }
operators:
  kinds: { type: nodeClassifier, from: graph, method: diffusion }
  watch: { type: alerts, from: kinds, rules: { doubted: { when: suspect } } }
sinks:
  classes: { type: file, from: kinds, path: classes.jsonl }
  versions: { type: file, from: kinds.versions, path: versions.jsonl }
dashboard: { port: ${port} }
`,
  );
  [browser, stop] = await Promise.all([
    launch({ webgl: false }),
    tallyflow(['run', 'pipeline.yaml'], 'the sources have ended', folder),
  ]);
}, 120_000);
afterAll(async () => {
  await Promise.all([browser?.close(), stop?.()]);
  rmSync(folder, { recursive: true, force: true });
}, 60_000);

test('once the files have ended, a suspect is corrected, the model retrains, and it is rolled back', async () => {
  const { page, errors, foreign } = await visit(browser, url);
  const last = (name: string, keep = (row: Record<string, unknown>) => Boolean(row)) =>
    expect.poll(() => rowsOf(name).findLast(keep), { timeout: 30_000 });
  await textOf(page, figure('Suspect')).toBe('6');
  expect(await page.locator('.suspects a').allTextContents()).toContain(HOSTILE_ID);
  await textOf(page, 'nav [aria-current]').toBe('Classes6');
  expect(await page.locator('.ranking.classes bdi').allTextContents()).toEqual(
    expect.arrayContaining(CLASSES),
  );
  expect(await seriousViolations(page)).toEqual([]);

  await page.getByRole('link', { name: 'Alerts' }).click();
  await page.getByRole('link', { name: HOSTILE_ID }).click();
  await textOf(page, '.panel h2').toBe(HOSTILE_ID);
  await textOf(page, figure('Given label')).toBe('plain');
  expect(await seriousViolations(page)).toEqual([]);
  await page.keyboard.press('Escape');

  await last('classes.jsonl', ({ id }) => id === HOSTILE_ID).toMatchObject({ suspect: true });
  await page.getByRole('button', { name: `Change to ${CLASSES[0]}: ${HOSTILE_ID}` }).click();
  await last('classes.jsonl', ({ id }) => id === HOSTILE_ID).toMatchObject({
    label: CLASSES[0],
    suspect: false,
  });
  await textOf(page, figure('Suspect')).toBe('5');
  await last('versions.jsonl').toMatchObject({ version: 2, trigger: 'feedback', promoted: true });

  await page.getByRole('button', { name: 'Roll back to version 1' }).click();
  await last('versions.jsonl').toMatchObject({ version: 1, trigger: 'rollback' });
  await textOf(page, '.panel .tag').toBe('version 1');

  await page.getByRole('combobox', { name: 'Find a node' }).fill('n59');
  await page.keyboard.press('Enter');
  await page.getByLabel('Another class').fill('third');
  await page.keyboard.press('Enter');
  await last('classes.jsonl', ({ id }) => id === 'n59').toMatchObject({ label: 'third', previous: 'plain' });
  expect(await page.locator('main img, main script').count()).toBe(0);
  expect({ errors, foreign }).toEqual({ errors: [], foreign: [] });
}, 120_000);
