// What every browser test shares: Chromium, a page that keeps what went wrong, and axe.
import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import axe from 'axe-core';
import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';

function runs(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function findChromium(): string {
  const { CHROMIUM, PATH = '' } = process.env;
  const names = ['chromium', 'chromium-browser', 'google-chrome'];
  const places = CHROMIUM
    ? [CHROMIUM]
    : names.flatMap((name) => PATH.split(delimiter).map((folder) => join(folder, name)));
  const found = places.find(runs);
  if (!found) throw new Error('Chromium was not found; put it on PATH, or set CHROMIUM to its path');
  return found;
}

/** WebGL is drawn in software, which is slow: turn it off where the map itself is not under test. */
export function launch({ webgl = true } = {}): Promise<Browser> {
  const graphics = webgl
    ? ['--use-gl=angle', '--use-angle=swiftshader', '--enable-unsafe-swiftshader']
    : ['--disable-gpu', '--disable-3d-apis'];
  return chromium.launch({ executablePath: findChromium(), args: ['--disable-quic', ...graphics] });
}

export interface Visit {
  readonly page: Page;
  /** Console errors, uncaught exceptions, and dialogs such as `alert(1)`. */
  readonly errors: string[];
  /** Requests to any host but the page's own. They are not sent. */
  readonly foreign: string[];
  close(): Promise<void>;
}

/** Opens a URL in a fresh profile, at desktop size and with reduced motion unless told otherwise. */
export async function visit(
  browser: Browser,
  url: string,
  options: BrowserContextOptions = {},
): Promise<Visit> {
  const context = await browser.newContext({
    viewport: { width: 1280, height: 800 },
    reducedMotion: 'reduce',
    ...options,
  });
  const errors: string[] = [];
  const foreign: string[] = [];
  const { host } = new URL(url);
  await context.route(
    (asked) => /^https?:$/.test(asked.protocol) && asked.host !== host,
    (route) => {
      foreign.push(route.request().url());
      return route.abort();
    },
  );
  const page = await context.newPage();
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  page.on('pageerror', (error) => errors.push(error.stack ?? error.message));
  page.on('dialog', (dialog) => {
    errors.push(`a dialog opened: ${dialog.message()}`);
    void dialog.dismiss();
  });
  await page.goto(url);
  return { page, errors, foreign, close: () => context.close() };
}

/** What axe rates serious or critical, a line for each element. */
export async function seriousViolations(page: Page): Promise<string[]> {
  // Evaluated rather than added as a script, which the content security policy would refuse.
  if (!(await page.evaluate('"axe" in window'))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate<axe.AxeResults>('axe.run({ resultTypes: ["violations"] })');
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`));
}
