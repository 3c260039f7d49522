import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { launch, seriousViolations, visit } from './browser.js';
import { freePort, stepTime, tallyflow } from './command.js';
import { textOf } from './reading.js';

const CAUSE = '<img src=x onerror=alert(1)>&cause=leak';
const ALARMS = ['<script>alert(2)</script>', 'hum', 'smell'];
const MODEL = {
  causes: { [CAUSE]: 0.01, leak: 0.02 },
  alarms: Object.fromEntries(ALARMS.map((name) => [name, { falseAlarm: 0.01, causedBy: { [CAUSE]: 0.8 } }])),
};

test('a cause is shown with its evidence, its alert leads to it, and it is remembered after a restart', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tallyflow-causes-'));
  const [port, inlet] = [await freePort(), await freePort()];
  writeFileSync(join(folder, 'model.yaml'), JSON.stringify(MODEL));
  writeFileSync(
    join(folder, 'pipeline.yaml'),
    `
name: plant
state: ./state
workers: 1
sources:
  readings: { type: http, port: ${inlet} }
operators:
  why: { type: diagnose, from: readings, model: model.yaml }
  watch: { type: alerts, from: why, rules: { likely: { when: cause } } }
dashboard: { port: ${port} }
`,
  );
  const start = () => tallyflow(['run', 'pipeline.yaml'], '"msg":"running"', folder);
  const [browser, first] = await Promise.all([launch({ webgl: false }), start()]);
  let stop = first;
  onTestFinished(async () => {
    await Promise.all([browser.close(), stop()]);
    rmSync(folder, { recursive: true, force: true });
  });
  const read = (step: number, ...states: string[]) =>
    fetch(`http://127.0.0.1:${inlet}/`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', connection: 'close' },
      body: JSON.stringify(states.map((state, i) => ({ time: stepTime(step), variable: ALARMS[i], state }))),
    });

  const { page, errors, foreign } = await visit(browser, `http://127.0.0.1:${port}/`);
  await textOf(page, '.notice h2').toBe('Waiting for readings');
  expect(await page.locator('nav a').allTextContents()).toEqual(['Causes', 'Alerts', 'Pipeline']);

  // The odds are 1/99 × 80.2² × 0.2, which makes 93%.
  await read(1, 'off', 'on', 'off');
  await read(2, 'on');
  await textOf(page, '.likely .chance').toBe('93%');
  await textOf(page, '.likely .name').toBe(CAUSE);
  await textOf(page, '.likely .facts').toBe('since 1 May 09:10');
  expect(await page.locator('.for li').allTextContents()).toContain(`${ALARMS[0]} on× 80`);
  expect(await page.locator('.against li').allTextContents()).toEqual(['smell off÷ 5']);
  expect(await seriousViolations(page)).toEqual([]);

  await read(5, 'off', 'off');
  await textOf(page, '.verdict h2').toBe('All clear');
  expect({ errors, foreign }).toEqual({ errors: [], foreign: [] });

  await stop();
  stop = await start();
  const phone = { colorScheme: 'dark', viewport: { width: 360, height: 640 } } as const;
  const { page: again } = await visit(browser, `http://127.0.0.1:${port}/#page=alerts`, phone);
  await again.getByRole('link', { name: CAUSE }).click();
  await textOf(again, '[aria-label="Past incidents"] summary:focus .facts').toBe('1 May 09:10, for 15 min');
  expect(await seriousViolations(again)).toEqual([]);
  expect(await again.evaluate('document.documentElement.scrollWidth')).toBe(360);
  await again.keyboard.press('Enter');
  await again.locator('.why').waitFor({ state: 'detached' });
});
