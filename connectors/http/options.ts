import { isIP } from 'node:net';
import { z } from 'zod';
import { isLoopback } from '../../records/access.js';
import { durationOption, secretOption } from '../../records/components.js';
import { HOUR } from '../../records/duration.js';

/** The HTTP client sets these. */
const CLIENT_HEADERS = /^(content-length|host|connection|transfer-encoding|keep-alive|upgrade|expect)$/i;

/** How long a client waits: for an answer, or before its next try. */
export const waitOption = durationOption.refine((time) => time > 0 && time <= HOUR, 'must be from 1ms to 1h');

/** A token that is read from a file often ends in a line break, and no header could then carry it. */
export const tokenOption = secretOption().regex(/^[!-~]*$/, 'must be ASCII without spaces or line breaks');

/** @param own the names that the component sets itself */
export function headersOption(own?: RegExp): z.ZodRecord<z.ZodString, z.ZodString> {
  return z
    .record(
      z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, 'is not the name of a header'),
      secretOption().regex(/^[\t -~]*$/, 'must be one line of ASCII'),
    )
    .superRefine((headers, context) => {
      for (const name of Object.keys(headers).filter((name) => CLIENT_HEADERS.test(name) || own?.test(name)))
        context.addIssue({
          code: 'custom',
          path: [name],
          message: 'is set by Tallyflow, and cannot be given',
        });
    });
}

const isHost = (host: string): boolean =>
  /^[\w.-]+$/.test(host) || isIP(host.replace(/^\[(.*)\]$/, '$1')) > 0;

/** The options of a server. Refine their object with `checkListening`. */
export const listeningOptions = {
  port: z
    .int()
    .min(0)
    .max(65_535)
    .describe('The port to listen on. With 0, a free one is chosen and logged.'),
  host: z
    .string()
    .refine(isHost, 'must be a name or an address alone, such as 0.0.0.0; the port goes in port')
    .default('127.0.0.1')
    .describe('The address to listen on. Any but loopback needs a token.'),
  token: tokenOption.optional().describe('What requests must carry, as `Authorization: Bearer TOKEN`.'),
};

export function checkListening(
  { host, token }: { host: string; token?: string },
  context: z.RefinementCtx,
): void {
  if (token === undefined && isHost(host) && !isLoopback(host))
    context.addIssue({
      code: 'custom',
      path: ['host'],
      message: 'other machines can reach this address, so it needs a token',
    });
}
