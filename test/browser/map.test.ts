import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, it } from 'vitest';
import { launch, seriousViolations, visit, type Visit } from './browser.js';
import { serveMap, show } from './map-page.js';

const HOSTILE = '<img src=x onerror=alert(1)>';
const ROOMS = [
  { zone: 'foyer', x: -20, y: 0 },
  { zone: 'hall', name: HOSTILE, x: 0, y: 0, capacity: 200 },
  { zone: 'bar', x: 20, y: 0 },
  { zone: 'lift' },
];
const STEP = {
  count: [40, 150, 20, 6],
  flows: [
    [0, 1, 30],
    [-1, 0, 12],
  ],
} as const;
/** The middle of an 800 by 532 page, above its legend. */
const [X, Y] = [400, 250];

let browser: Browser;
let server: Awaited<ReturnType<typeof serveMap>>;
let seen: Visit;

async function open(path = '/', on = browser): Promise<Page> {
  seen = await visit(on, server.url + path, { viewport: { width: 800, height: 532 } });
  seen.page.setDefaultTimeout(20_000);
  seen.page.on('console', (message) => {
    // The software renderer remarks on its own screenshots.
    if (message.type() === 'warning' && !/GPU stall|CONTEXT_LOST/.test(message.text()))
      seen.errors.push(message.text());
  });
  return seen.page;
}

async function tooltipAt(page: Page, x: number, y: number): Promise<string[]> {
  await page.mouse.move(x, y);
  await page.getByRole('tooltip').waitFor();
  return page.getByRole('tooltip').locator('div').allTextContents();
}

/** Red, green and blue as they are on the screen, with every layer. */
async function colourAt(page: Page, x: number, y: number): Promise<number[]> {
  const png = (await page.screenshot({ clip: { x, y, width: 1, height: 1 } })).toString('base64');
  return page.evaluate(`(async () => {
    const image = Object.assign(new Image(), { src: 'data:image/png;base64,${png}' });
    await image.decode();
    const pen = new OffscreenCanvas(1, 1).getContext('2d');
    pen.drawImage(image, 0, 0);
    return [...pen.getImageData(0, 0, 1, 1).data.slice(0, 3)];
  })()`);
}

const soon = <T>(read: () => Promise<T>) => expect.poll(read, { timeout: 20_000 });

beforeAll(async () => {
  [browser, server] = await Promise.all([launch(), serveMap()]);
}, 60_000);
afterEach(async () => {
  await seen.close();
  expect([...seen.errors, ...seen.foreign]).toEqual([]);
});
afterAll(async () => {
  await browser.close();
  server.close();
});

it('draws a floor plan, keeps a name as text, and survives the loss of WebGL', async () => {
  const page = await open();
  await show(page, ROOMS, STEP);
  await page.getByText('1 zone with no position: 6 present').waitFor();
  await page.getByText('12 from outside, 0 to outside').waitFor();
  expect(await tooltipAt(page, X, Y)).toEqual([
    HOSTILE,
    'Occupancy 150 of 200 (75%)',
    'Arrows: 30 in, 0 out',
  ]);
  expect(await page.locator('img').count()).toBe(0);

  // The arrow is painted where its tooltip is.
  expect(await tooltipAt(page, 242, Y + 30)).toEqual([`foyer → ${HOSTILE}`, '30 moves']);
  await soon(async () => (await colourAt(page, 242, Y + 30))[0]).toBeLessThan(60);

  await page.mouse.click(X, Y);
  expect(await page.evaluate('selected')).toBe('hall');
  await page.keyboard.press('n');
  expect(await page.evaluate('selected')).toBe('foyer');
  await page.keyboard.press('+');
  await page.getByText('2 units').waitFor();
  await page.getByRole('button', { name: 'Fit the site' }).click();
  await page.getByText('5 units').waitFor();

  await page.mouse.move(X, 100);
  await page.mouse.down();
  await page.mouse.move(X, 200, { steps: 4 });
  await page.mouse.up();
  expect((await tooltipAt(page, X, Y + 100))[0]).toBe(HOSTILE);
  expect(await page.evaluate('selected')).toBe('foyer');
  await page.mouse.wheel(0, -300);
  await page.getByText('5 units').waitFor({ state: 'detached' });
  expect(await seriousViolations(page)).toEqual([]);

  await page.evaluate(
    `document.querySelector('.zm-flows').getContext('webgl2').getExtension('WEBGL_lose_context').loseContext()`,
  );
  await page.getByRole('table').waitFor();
});

it('shades outlines by occupancy, and picks a zone anywhere inside one', async () => {
  const page = await open();
  const square = (x: number) =>
    [
      [
        [
          [x - 1, -1],
          [x + 1, -1],
          [x + 1, 1],
          [x - 1, 1],
          [x - 1, -1],
        ],
      ],
    ] as const;
  await show(
    page,
    [-1, 1].map((x) => ({ zone: `at ${x}`, x, y: 0, outline: square(x) })),
    { count: [5, 90] },
  );
  await page.getByText('90 or more').waitFor();
  const [[quiet], [busy]] = [await colourAt(page, X - 60, Y - 100), await colourAt(page, X + 60, Y - 100)];
  expect(busy).toBeLessThan(quiet - 50);
  await page.mouse.click(X + 60, Y - 100);
  expect(await page.evaluate('selected')).toBe('at 1');
});

it('lines a base map up with the zones, and goes on without one that fails', async () => {
  const page = await open('/base');
  const corners = [
    { zone: 'south-west', lon: 10, lat: 50 },
    { zone: 'north-east', lon: 11, lat: 51 },
  ];
  await show(page, corners, { count: [5, 9] }, { mapStyle: `${server.url}/style.json` });
  await page.getByText('© Mock maps', { exact: true }).waitFor();
  // The zones are fitted 85 pixels from the top, and so is the square's edge.
  await soon(() => colourAt(page, X - 40, 88)).toEqual([255, 0, 255]);
  expect(await colourAt(page, X - 40, 82)).toEqual([0, 255, 0]);
  expect(server.asked).not.toContain('/x');

  await show(page, corners, { count: [5, 9] }, { mapStyle: `${server.url}/not-a-style` });
  await page.getByText('The base map could not be loaded.').waitFor();
  expect(await page.getByRole('application').count()).toBe(1);
});

it('shows a matrix without WebGL', async ({ onTestFinished }) => {
  const plain = await launch({ webgl: false });
  onTestFinished(() => plain.close());
  const page = await open('/', plain);
  await show(page, ROOMS, STEP);
  await page.getByText('WebGL is not available').waitFor();
  const cell = page.getByRole('cell', { name: '30', exact: true });
  await cell.click();
  expect(await page.getByRole('tooltip').textContent()).toBe(`foyer → ${HOSTILE}30 moves`);
  expect(await page.evaluate('selected')).toBe('foyer');
  expect(await seriousViolations(page)).toEqual([]);
});
