import { formatDuration, MINUTE, SECOND } from '../../records/duration.js';
import { quote } from '../../records/errors.js';
import type { WebhookOptions } from './options.js';

const MAX_RETRY_AFTER = 15 * MINUTE;
const MAX_RESPONSE_BYTES = 4096;
/** These are about the event itself. Any other status may be mended at the receiver, and is waited out. */
const REFUSALS = [400, 413, 422];

export interface Failure {
  /** Holds no secret. */
  readonly reason: string;
  readonly refused?: boolean;
  /** How long the receiver asks to be left alone, in milliseconds. */
  readonly retryAfter?: number;
}

/** One try. It gives nothing if the receiver accepted the body. */
export type Post = (id: string, body: string, cancel: AbortSignal) => Promise<Failure | undefined>;

/** Milliseconds to wait, from a header that holds seconds or an HTTP date. */
export function readRetryAfter(header: string | null, now: number): number | undefined {
  if (header === null) return undefined;
  // An HTTP date is in GMT, even in the old form that does not say so.
  const date = Date.parse(header.endsWith('GMT') ? header : `${header} GMT`);
  const wait = /^\d+(\.\d+)?$/.test(header) ? Number(header) * SECOND : date - now;
  return wait > 0 ? Math.min(wait, MAX_RETRY_AFTER) : undefined;
}

async function readSome({ body }: Response): Promise<string> {
  let bytes = Buffer.alloc(0);
  try {
    for await (const chunk of body ?? []) {
      bytes = Buffer.concat([bytes, chunk as Uint8Array]);
      if (bytes.length >= MAX_RESPONSE_BYTES) break;
    }
  } catch {
    // The status has come, and it decides.
  }
  return bytes.toString('utf8', 0, MAX_RESPONSE_BYTES);
}

/** A receiver's answer may repeat the address or a header, whole or in part. */
function concealer({ url, headers }: WebhookOptions): (text: string) => string {
  const { pathname, search, searchParams } = new URL(url);
  const secrets = [pathname, search, ...searchParams.values(), ...Object.values(headers)]
    .flatMap((text) => [text, ...text.split(/[/?&= ]/)])
    .filter((text) => text.length >= 4)
    .sort((a, b) => b.length - a.length);
  return (text) => secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
}

export async function createPost(options: WebhookOptions): Promise<Post> {
  const { url, secret, headers, timeout } = options;
  const signer = secret === undefined ? undefined : new (await import('standardwebhooks')).Webhook(secret);
  const conceal = concealer(options);
  return async (id, body, cancel) => {
    const now = new Date();
    const request = new AbortController();
    const abort = (): void => request.abort();
    const timer = setTimeout(abort, timeout);
    cancel.addEventListener('abort', abort);
    try {
      const response = await fetch(url, {
        method: 'POST',
        redirect: 'manual',
        signal: request.signal,
        body,
        headers: {
          ...headers,
          'content-type': 'application/json',
          'webhook-id': id,
          'webhook-timestamp': String(Math.floor(now.getTime() / SECOND)),
          ...(signer && { 'webhook-signature': signer.sign(id, now, body) }),
        },
      });
      const { status, ok } = response;
      const answer = await readSome(response);
      if (ok) return undefined;
      const refused = REFUSALS.includes(status);
      const detail = refused
        ? `: ${quote(conceal(answer))}`
        : status < 400
          ? ', and no redirect is followed'
          : '';
      const retryAfter = readRetryAfter(response.headers.get('retry-after'), Date.now());
      return { reason: `it answered ${status}${detail}`, refused, retryAfter };
    } catch (error) {
      if (request.signal.aborted) return { reason: `it did not answer within ${formatDuration(timeout)}` };
      const { code, message } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
      return { reason: `it could not be reached (${code ?? conceal(message)})` };
    } finally {
      clearTimeout(timer);
      cancel.removeEventListener('abort', abort);
    }
  };
}
