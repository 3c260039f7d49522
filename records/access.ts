import { createHash, timingSafeEqual } from 'node:crypto';
import { BlockList, isIP } from 'node:net';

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
 * shows in Origin, or through a name re-pointed at loopback, which shows in Host.
 */
export function isForeign({ host, origin }: { host?: string; origin?: string }): boolean {
  const local = (url: string): boolean => URL.canParse(url) && isLoopback(new URL(url).hostname);
  return !local(`http://${host ?? ''}`) || (origin !== undefined && !local(origin));
}
