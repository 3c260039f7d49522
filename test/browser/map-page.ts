// A page that holds only the map, under a strict content security policy, beside a mock base map.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { build } from 'esbuild';
import type { Page } from 'playwright-core';
import type { MapFrame } from '../../dashboards/api.js';
import type { ZoneShape } from '../../records/frames.js';

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'";

const ENTRY = `
  import { h, render } from 'preact';
  import { ZoneMap } from './dashboards/app/map/zone-map.tsx';
  const names = ['surface', 'border', 'text', 'muted', 'accent', 'critical'];
  const themes = {
    light: ['#ffffff', '#d9e0e8', '#1b2634', '#566478', '#0f6e8c', '#c42430'],
    dark: ['#131a25', '#283446', '#e4ebf4', '#92a1b5', '#56b4ff', '#ff6969'],
  };
  document.body.style.cssText = 'margin: 0; height: 100vh; font-family: system-ui, sans-serif';
  window.show = (props) => {
    names.forEach((name, i) => document.body.style.setProperty('--' + name, themes[props.theme][i]));
    const onSelect = (selected) => window.show({ ...props, selected });
    window.selected = props.selected;
    render(h(ZoneMap, { ...props, alerting: new Set(props.alerting), onSelect }), document.body);
  };`;

const HTML = `<!doctype html><html lang="en"><title>Map</title><meta name="viewport" content="width=device-width">
  <link rel="icon" href="data:,"><link rel="stylesheet" href="/map.css"><script type="module" src="/map.js"></script>`;

/** Green land, with a magenta square whose corners are at 10°E 50°N and 11°E 51°N. */
const STYLE = {
  version: 8,
  sources: {
    square: {
      type: 'geojson',
      attribution: '<a href="/credit">© Mock maps</a><img src=x onerror=alert(1)>',
      data: {
        type: 'Polygon',
        coordinates: [
          [
            [10, 50],
            [11, 50],
            [11, 51],
            [10, 51],
            [10, 50],
          ],
        ],
      },
    },
  },
  layers: [
    { id: 'land', type: 'background', paint: { 'background-color': '#00ff00' } },
    { id: 'square', type: 'fill', source: 'square', paint: { 'fill-color': '#ff00ff' } },
  ],
};

export async function serveMap(): Promise<{ url: string; asked: string[]; close(): void }> {
  const { outputFiles } = await build({
    stdin: { contents: ENTRY, resolveDir: process.cwd() },
    entryNames: 'map',
    outdir: '/',
    bundle: true,
    splitting: true,
    format: 'esm',
    write: false,
  });
  const asked: string[] = [];
  const server = createServer(({ url = '' }, response) => {
    asked.push(url);
    const file = outputFiles.find(({ path }) => path === url);
    if (file) response.setHeader('content-type', url.endsWith('.css') ? 'text/css' : 'text/javascript');
    // MapLibre starts its worker from a blob.
    response.setHeader('content-security-policy', url === '/base' ? `${POLICY}; worker-src blob:` : POLICY);
    response.end(file?.contents ?? (url === '/style.json' ? JSON.stringify(STYLE) : HTML));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  return { url: `http://127.0.0.1:${port}`, asked, close: () => void server.close() };
}

let version = 0;

/** Shows a new site. */
export async function show(
  page: Page,
  zones: readonly ZoneShape[],
  step: Partial<MapFrame>,
  rest = {},
): Promise<void> {
  const layout = { version: String(++version), zones };
  const frame = { filter: 'crowd', site: layout.version, final: true, flows: [], faults: [], ...step };
  const props = { layout, frame, theme: 'light', view: 'map', ...rest };
  await page.evaluate(`show(${JSON.stringify(props)})`);
}
