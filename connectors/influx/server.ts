import { setTimeout as sleep } from 'node:timers/promises';
import type { InfluxDB, IPoolOptions } from 'influx';
import type { Context } from '../../records/components.js';
import { MINUTE, SECOND } from '../../records/duration.js';
import { InputError, quote } from '../../records/errors.js';
import type { ServerOptions } from './options.js';

const FIRST_BACKOFF = 100;
/** The longest wait that a server can ask for. */
const MAX_ASKED_WAIT = 5 * MINUTE;
/** How long a request may take once the run is told to stop. */
const GRACE = 3 * SECOND;
const MAX_REASON = 300;

/** A request that did not succeed. Its message holds no secret. */
export class ServerError extends Error {
  constructor(
    reason: string,
    /** Absent if there was no answer, or a 5xx, whose status the client withholds. */
    readonly status?: number,
    readonly retryAfter = 0,
  ) {
    super(reason);
  }

  /** Whether the same request may succeed later. */
  get transient(): boolean {
    return this.status === undefined || this.status === 408 || this.status === 429;
  }
}

type Request<T> = (client: InfluxDB) => Promise<T>;

export interface Server {
  /** One try. It fails with a ServerError. */
  once<T>(request: Request<T>, stop?: AbortSignal): Promise<T>;
  /** Tries until the failure is not a transient one, or a try fails after `stop`. */
  persist<T>(request: Request<T>, stop?: AbortSignal): Promise<T>;
  /** Says what to mend, if the error is a ServerError. */
  explain(error: unknown): unknown;
}

/** Keeps the client from retrying, and from setting a timer to revive a host that it has marked as dead. */
const NO_BACKOFF: NonNullable<IPoolOptions['backoff']> = {
  getDelay: () => 0,
  next: () => NO_BACKOFF,
  reset: () => NO_BACKOFF,
};

export async function connect(options: ServerOptions, { name, log }: Context): Promise<Server> {
  const { InfluxDB } = await import('influx');
  const { database, token, username, password, timeout } = options;
  const url = new URL(options.url);
  const secure = url.protocol === 'https:';

  // A write takes no signal of its own, so each request has a client, which is only a few objects.
  const client = (signal: AbortSignal): InfluxDB =>
    new InfluxDB({
      database,
      // Left undefined, the client would send root:root.
      username: username ?? (null as never),
      password,
      pool: { maxRetries: 0, requestTimeout: 2 * timeout, backoff: NO_BACKOFF },
      hosts: [
        {
          protocol: secure ? 'https' : 'http',
          host: url.hostname,
          port: Number(url.port || (secure ? 443 : 80)),
          path: url.pathname.replace(/\/+$/, ''),
          options: {
            signal,
            hostname: url.hostname.replace(/^\[|\]$/g, ''),
            headers: token ? { Authorization: `Token ${token}` } : {},
          },
        },
      ],
    });

  const once: Server['once'] = async (request, stop) => {
    const cancel = new AbortController();
    const timers: NodeJS.Timeout[] = [];
    let hurry = (): void => undefined;
    // The client never settles if an answer is cut short, so its own timeout is not enough.
    const late = new Promise<never>((_, reject) => {
      const limit = (time: number): void =>
        void timers.push(setTimeout(() => reject(new Error('no answer in time')), time));
      limit(timeout);
      hurry = () => limit(GRACE);
    });
    if (stop?.aborted) hurry();
    stop?.addEventListener('abort', hurry);
    try {
      return await Promise.race([request(client(cancel.signal)), late]);
    } catch (error) {
      cancel.abort();
      throw serverError(error, [token, password]);
    } finally {
      stop?.removeEventListener('abort', hurry);
      timers.forEach(clearTimeout);
    }
  };

  const persist: Server['persist'] = async (request, stop) => {
    let lastSaid = -Infinity;
    for (let failures = 0; ; failures++) {
      try {
        const result = await once(request, stop);
        if (failures > 0) log.info({ server: url.origin, failures }, 'InfluxDB is back.');
        return result;
      } catch (error) {
        if (!(error instanceof ServerError) || !error.transient) throw error;
        const problem = `InfluxDB at ${url.origin} is not available (${error.message})`;
        if (stop?.aborted)
          throw new Error(
            `${name}: stopped while ${problem}; the next run goes on from the last checkpoint`,
            {
              cause: error,
            },
          );
        if (performance.now() - lastSaid >= MINUTE) {
          lastSaid = performance.now();
          log.warn({ server: url.origin, failures }, `${problem}. The pipeline waits for it.`);
        }
        const backoff = Math.min(FIRST_BACKOFF * 2 ** failures, options.maxBackoff) * (1 - Math.random() / 2);
        const wait = Math.max(backoff, Math.min(error.retryAfter, MAX_ASKED_WAIT));
        await sleep(wait, undefined, { signal: stop }).catch(() => undefined);
      }
    }
  };

  const explain = (error: unknown): unknown => {
    if (!(error instanceof ServerError)) return error;
    const at = `InfluxDB at ${url.origin}`;
    let reason = `cannot use ${at} (${error.message}); check "url", and that the server is running`;
    if (error.status === 401 || error.status === 403)
      reason = `${at} refused access to ${quote(database)} (${error.message}); check "token", or "username" and "password", and their rights`;
    else if (/(database|bucket).* not found|no dbrp/i.test(error.message))
      reason = `${at} has no database ${quote(database)}; create it, or check "database"`;
    return new InputError(reason, { source: name });
  };

  return { once, persist, explain };
}

/** The client's errors hold the request, with its credentials, so none of them is passed on. */
function serverError(error: unknown, secrets: readonly (string | undefined)[]): ServerError {
  const { message, code, res } = error as NodeJS.ErrnoException & {
    res?: { statusCode: number; headers: Record<string, string | undefined> };
  };
  let reason = code ?? message;
  if (error instanceof SyntaxError) reason = 'the answer is not JSON';
  else if (res) reason = `${res.statusCode} ${bodyText(message.replace(/^.*? error occurred: /, ''))}`;
  for (const secret of secrets) if (secret) reason = reason.replaceAll(secret, '***');
  return new ServerError(
    reason.replace(/\s+/g, ' ').trim().slice(0, MAX_REASON) || 'a server error',
    res?.statusCode ?? (error as Partial<ServerError>).status,
    Number(res?.headers['retry-after']) * SECOND || 0,
  );
}

function bodyText(body: string): string {
  try {
    const { error, message } = JSON.parse(body) as Record<string, unknown>;
    return String(error ?? message ?? body);
  } catch {
    return body;
  }
}
