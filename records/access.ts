import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { type AddressInfo, BlockList, isIP } from 'node:net';
import type { FastifyError, FastifyInstance } from 'fastify';
import { InputError, quote } from './errors.js';
import type { Logger } from './ports.js';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8, 'ipv4');
LOOPBACK.addAddress('::1', 'ipv6');

/** Whether only this machine can reach a host. No name but `localhost` counts, as any other can be re-pointed. */
export function isLoopback(host: string): boolean {
  const bare = host.replace(/^\[(.*)\]$/, '$1').toLowerCase();
  const family = isIP(bare);
  return family === 0 ? bare === 'localhost' : LOOPBACK.check(bare, family === 4 ? 'ipv4' : 'ipv6');
}

/** Whether an Authorization header carries the token. Digests are compared, so the time taken tells nothing. */
export function hasBearer(authorization: string | undefined, token: string): boolean {
  const given = /^Bearer +(\S.*)$/i.exec(authorization ?? '')?.[1];
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return given !== undefined && timingSafeEqual(digest(given), digest(token));
}

/**
 * Whether a request may have been made by another site's page in a browser on this machine: directly, which
 * shows in Origin or Sec-Fetch-Site, or through a name re-pointed at loopback, which shows in Host. Another
 * port of this machine is another site. Following a link is allowed, since the page left behind sees nothing.
 */
function isForeign({ host = '', origin, ...headers }: IncomingHttpHeaders): boolean {
  const local = (url: string): boolean => URL.canParse(url) && isLoopback(new URL(url).hostname);
  if (!local(`http://${host}`) || (origin !== undefined && !local(origin))) return true;
  const site = headers['sec-fetch-site'];
  // The browser's own word holds behind a local proxy too, where Host is not the page's.
  if (site === 'same-origin') return false;
  if (origin !== undefined) return new URL(origin).host !== new URL(`http://${host}`).host;
  return site !== undefined && site !== 'none' && headers['sec-fetch-dest'] !== 'document';
}

const MAX_CONNECTIONS = 1024;
/** Milliseconds in which a request must arrive whole. */
const REQUEST_TIMEOUT = 30_000;
/** Milliseconds that a closing server gives its connections before it cuts them. */
const CLOSING_GRACE = 2000;

export interface Address {
  readonly port: number;
  readonly host: string;
  readonly token?: string;
}

export interface Server {
  readonly url: string;
  close(): Promise<void>;
}

/** An error that a route throws to answer with this status and `{ error: message }`. */
export function refusal(statusCode: number, message: string, retryAfter?: number): Error {
  return Object.assign(new Error(message), { statusCode, retryAfter });
}

/**
 * Starts a server behind the rules that all of Tallyflow's share. Requests are not logged, so neither are secrets.
 *
 * @param name what the pipeline calls it, for messages
 * @param open the routes that need no token
 */
export async function serve(
  { port, host, token }: Address,
  { name, log, open = [] }: { name: string; log: Logger; open?: readonly string[] },
  addRoutes: (app: FastifyInstance) => void | Promise<void>,
): Promise<Server> {
  const place = { source: name };
  if (!token && !isLoopback(host)) {
    throw new InputError(`other machines can reach ${quote(host)}, so it needs a token; set one`, place);
  }
  const { fastify } = await import('fastify');
  const app = fastify({
    requestTimeout: REQUEST_TIMEOUT,
    ajv: { customOptions: { removeAdditional: false } },
    schemaErrorFormatter: ([{ instancePath, message, params }]) =>
      new Error(
        typeof params.additionalProperty === 'string'
          ? `${quote(params.additionalProperty)} is not a parameter of this route`
          : `${instancePath.slice(1) || 'the request'} ${message}`,
      ),
  });
  app.server.maxConnections = MAX_CONNECTIONS;

  app.addHook('onRequest', async (request, reply) => {
    reply.header('x-content-type-options', 'nosniff').header('cache-control', 'no-store');
    reply.header('cross-origin-resource-policy', 'same-origin');
    if (!token) {
      if (isForeign(request.headers))
        throw refusal(403, 'without a token, Host must be loopback, and Origin the same');
    } else if (
      !open.includes(request.routeOptions.url ?? '') &&
      !hasBearer(request.headers.authorization, token)
    ) {
      reply.header('www-authenticate', 'Bearer');
      throw refusal(401, 'send the token, as in "Authorization: Bearer TOKEN"');
    }
  });
  app.setNotFoundHandler((_, reply) => reply.code(404).send({ error: 'no route has this method and path' }));
  app.setErrorHandler((error: FastifyError & { retryAfter?: number }, request, reply) => {
    const status = error.statusCode ?? (error instanceof InputError ? 400 : undefined);
    if (error.retryAfter) reply.header('retry-after', error.retryAfter);
    if (status) return reply.code(status).send({ error: error.message });
    log.error({ server: name, route: request.routeOptions.url, cause: error.message }, 'a request failed');
    return reply.code(500).send({ error: 'the request failed; the log has the cause' });
  });
  await addRoutes(app);

  const bare = host.replace(/^\[(.*)\]$/, '$1');
  try {
    await app.listen({ port, host: bare });
  } catch (error) {
    await app.close();
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (syscall !== 'listen' && syscall !== 'getaddrinfo') throw error;
    const reason =
      code === 'EADDRINUSE'
        ? `port ${port} is in use; stop what uses it, or choose another port`
        : code === 'EACCES'
          ? `permission to listen on port ${port} is denied; choose one above 1023`
          : `cannot listen on ${quote(host)} (${code}); give an address of this machine`;
    throw new InputError(reason, place);
  }

  return {
    url: `http://${isIP(bare) === 6 ? `[${bare}]` : bare}:${(app.server.address() as AddressInfo).port}`,
    async close() {
      // A connection that is answered after this point would otherwise be kept alive.
      const sweep = setInterval(() => app.server.closeIdleConnections(), 20);
      const cut = setTimeout(() => app.server.closeAllConnections(), CLOSING_GRACE);
      try {
        await app.close();
      } finally {
        clearInterval(sweep);
        clearTimeout(cut);
      }
    },
  };
}
