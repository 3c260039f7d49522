import { unescape } from 'node:querystring';
import { decodeText, parseJson } from './rows.js';

/** After decompression. */
export const MAX_FEED_BYTES = 16 * 2 ** 20;
const MAX_REDIRECTS = 5;

/** Why a feed could not be read, in words that are safe to log. */
export class FeedError extends Error {
  constructor(
    message: string,
    /** Milliseconds that the server asked us to wait. */
    readonly retryAfter = 0,
  ) {
    super(message);
  }
}

export interface FeedOptions {
  readonly url: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly timeout: number;
}

/** A URL without its user, password and query. */
export function publicUrl(url: string): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname;
}

/** Where a redirect or a link in a feed leads. */
export function follow(link: string, from: string): string {
  const url = URL.canParse(link, from) ? new URL(link, from) : undefined;
  if (url?.protocol === 'https:' || url?.protocol === new URL(from).protocol) return url.href;
  throw new FeedError('it points to an address that is not HTTP, or from https to http');
}

/**
 * Fetches JSON, or gives undefined if it still has this ETag. The user's headers and password go only to the
 * origin of the URL in the options.
 */
export async function fetchJson(
  options: FeedOptions,
  { url, etag }: { url: string; etag?: string },
  stop: AbortSignal,
): Promise<{ json: unknown; etag?: string } | undefined> {
  const cancel = new AbortController();
  const abort = (): void => cancel.abort();
  const timer = setTimeout(abort, options.timeout);
  stop.addEventListener('abort', abort);
  try {
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      stop.throwIfAborted();
      const target = new URL(url);
      target.username = target.password = '';
      const headers = headersFor(target, options);
      if (etag) headers.set('if-none-match', etag);
      const response = await fetch(target, { headers, redirect: 'manual', signal: cancel.signal });
      if (response.ok)
        return { json: await readJson(response), etag: response.headers.get('etag') ?? undefined };

      await response.body?.cancel();
      if (response.status === 304) return undefined;
      const location = response.status < 400 && response.headers.get('location');
      if (!location) throw new FeedError(`it answered ${response.status}`, retryAfterOf(response));
      url = follow(location, target.href);
    }
    throw new FeedError(`it redirected more than ${MAX_REDIRECTS} times`);
  } catch (error) {
    if (error instanceof FeedError) throw error;
    if (cancel.signal.aborted) throw new FeedError(`it gave no whole answer in ${options.timeout / 1000} s`);
    // The messages of fetch can quote the URL or a header.
    const code = (error as { cause?: { code?: string } }).cause?.code;
    throw new FeedError(`the request failed${code ? ` (${code})` : ''}`);
  } finally {
    clearTimeout(timer);
    stop.removeEventListener('abort', abort);
  }
}

function headersFor(target: URL, options: FeedOptions): Headers {
  const headers = new Headers({ accept: 'application/json', 'user-agent': 'tallyflow' });
  const { origin, username, password } = new URL(options.url);
  if (target.origin !== origin) return headers;
  if (username || password) {
    headers.set(
      'authorization',
      `Basic ${Buffer.from(unescape(`${username}:${password}`)).toString('base64')}`,
    );
  }
  for (const [name, value] of Object.entries(options.headers ?? {})) headers.set(name, value);
  return headers;
}

async function readJson({ body }: Response): Promise<unknown> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > MAX_FEED_BYTES) throw new FeedError(`its body is larger than ${MAX_FEED_BYTES / 2 ** 20} MiB`);
    chunks.push(chunk);
  }
  const json = parseJson(decodeText(Buffer.concat(chunks)) ?? '');
  if (json === undefined) throw new FeedError('its body is not JSON in UTF-8');
  return json;
}

function retryAfterOf({ headers }: Response): number {
  const text = headers.get('retry-after') ?? '';
  return (/^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - Date.now()) || 0;
}
