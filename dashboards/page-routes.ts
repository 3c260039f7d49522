import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { refusal } from '../records/access.js';
import type { DashboardView } from '../records/view.js';

export const PAGE_ROUTES = ['/', '/favicon.svg', '/assets/:name'];

/** Beside this file once it is built; the source uses the last build's. */
const BUILT = fileURLToPath(
  new URL(import.meta.url.endsWith('.ts') ? '../dist/dashboards/public' : 'public', import.meta.url),
);

/** One plain name, so that no path can leave the folder. */
const ASSET_NAME = /^[\w-]{1,100}\.(js|css)$/;

/** Its URLs are relative, so that it works behind a path prefix. */
const PAGE = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Tallyflow</title>
<link rel="icon" href="favicon.svg" type="image/svg+xml">
<link rel="stylesheet" href="assets/app.css">
<script type="module" src="assets/app.js"></script>
</head>
<body>
<div id="app"></div>
<noscript><p>The dashboard needs JavaScript. The same data is in <a href="api/openapi.json">the API</a>.</p></noscript>
</body>
</html>
`;

const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">
<rect width="32" height="32" rx="7" fill="#0f6e8c"/>
<path d="M10 8v16M16 8v16M22 8v16M5 21C13 21 19 11 27 11" fill="none" stroke="#fff" stroke-width="2.5" stroke-linecap="round"/>
</svg>
`;

/** Only a base map widens it: by its hosts, and by the blobs that MapLibre makes its worker and images from. */
export function contentPolicy({ about, mapHosts = [] }: Pick<DashboardView, 'about' | 'mapHosts'>): string {
  const origins = (about.mapStyle === undefined ? [] : [about.mapStyle, ...mapHosts])
    .flatMap((url) => (URL.canParse(url) ? [new URL(url).origin] : []))
    // A URL's host may hold a semicolon or a comma, which would begin a new rule.
    .filter((origin) => /^https?:\/\/(\*\.)?[\w.:[\]-]+$/.test(origin));
  const hosts = [...new Set(origins)];
  const blob = about.mapStyle === undefined ? [] : ['blob:'];
  const rules = {
    'default-src': [],
    'script-src': ["'self'"],
    'style-src': ["'self'"],
    'img-src': ["'self'", 'data:', ...blob, ...hosts],
    'connect-src': ["'self'", ...hosts],
    'worker-src': blob,
    'base-uri': [],
    'form-action': [],
    'frame-ancestors': [],
  };
  return Object.entries(rules)
    .map(([rule, sources]) => `${rule} ${sources.join(' ') || "'none'"}`)
    .join('; ');
}

interface Asset {
  readonly type: string;
  readonly tag: string;
  readonly plain: Buffer;
  readonly zipped: Buffer;
}

async function assetOf(type: string, content: Buffer | string): Promise<Asset> {
  const plain = Buffer.from(content);
  const tag = `"${createHash('sha256').update(plain).digest('base64url').slice(0, 22)}"`;
  return { type: `${type}; charset=utf-8`, tag, plain, zipped: await promisify(gzip)(plain) };
}

function send(
  { headers }: FastifyRequest,
  reply: FastifyReply,
  { type, tag, plain, zipped }: Asset,
): FastifyReply {
  // The tag is weak, as it stands for both encodings.
  reply.headers({ etag: `W/${tag}`, 'cache-control': 'no-cache', vary: 'accept-encoding' });
  if (headers['if-none-match']?.includes(tag)) return reply.code(304).send();
  const zip = /\bgzip\b(?! *; *q=0(\.0*)? *(,|$))/.test(headers['accept-encoding'] ?? '');
  return zip
    ? reply.type(type).header('content-encoding', 'gzip').send(zipped)
    : reply.type(type).send(plain);
}

/** The page and its assets, which hold no data, and the headers that confine whatever a browser is sent. */
export function addPageRoutes(app: FastifyInstance, view: DashboardView, folder = BUILT): void {
  const confining = {
    'content-security-policy': contentPolicy(view),
    // Tile servers ask to know the origin. A view's path and query stay private.
    'referrer-policy': view.about.mapStyle === undefined ? 'no-referrer' : 'strict-origin',
  };
  app.addHook('onRequest', async (_, reply) => void reply.headers(confining));

  const assets = new Map<string, Promise<Asset>>();
  function load(name: string): Promise<Asset> {
    const kind = ASSET_NAME.exec(name)?.[1];
    const missing = refusal(404, 'there is no such asset; is the dashboard built?');
    if (!kind) throw missing;
    const asset =
      assets.get(name) ??
      readFile(join(folder, name)).then(
        (content) => assetOf(kind === 'js' ? 'text/javascript' : 'text/css', content),
        (error: NodeJS.ErrnoException) => {
          assets.delete(name);
          throw error.code === 'ENOENT' ? missing : error;
        },
      );
    assets.set(name, asset);
    return asset;
  }

  const hidden = { schema: { hide: true } };
  const [page, icon] = [assetOf('text/html', PAGE), assetOf('image/svg+xml', ICON)];
  app.get('/', hidden, async (request, reply) => send(request, reply, await page));
  app.get('/favicon.svg', hidden, async (request, reply) => send(request, reply, await icon));
  app.get<{ Params: { name: string } }>('/assets/:name', hidden, async (request, reply) =>
    send(request, reply, await load(request.params.name)),
  );
}
