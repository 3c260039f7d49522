import { z } from 'zod';
import { durationOption, secretOption } from '../../records/components.js';
import { DAY } from '../../records/duration.js';
import { headersOption, waitOption } from '../http/options.js';

function isAddress(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, username, password } = new URL(text);
  return /^https?:$/.test(protocol) && !username && !password;
}

export const webhookOptions = z.strictObject({
  url: secretOption()
    .refine(isAddress, 'must be an http or https address without a user name; put credentials in headers')
    .describe('where to POST each event; only its origin is logged'),
  format: z
    .enum(['standard', 'slack', 'alertmanager'])
    .default('standard')
    .describe('the shape of the body; slack and alertmanager take only alerts, classes and versions'),
  secret: secretOption()
    .regex(
      /^(whsec_)?([A-Za-z0-9+/]{4}){8,}([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/,
      'must be whsec_ and at least 24 bytes in base64, such as `openssl rand -base64 32` gives',
    )
    .optional()
    .describe('signs each request, as Standard Webhooks describes: whsec_ and at least 24 bytes in base64'),
  headers: headersOption(/^(webhook-(id|timestamp|signature)|content-type)$/i)
    .default({})
    .describe('further headers, such as Authorization; their values are never logged'),
  timeout: waitOption.prefault('10s').describe('how long one request may take, up to 1h'),
  concurrency: z
    .int()
    .min(1)
    .max(64)
    .default(4)
    .describe('requests at a time, up to 64, each for another alert id'),
  backoff: waitOption
    .prefault('1s')
    .describe('the wait after a first failure; it doubles, less up to half at random'),
  maxBackoff: waitOption
    .prefault('30s')
    .describe('the longest wait between tries, unless Retry-After asks for more'),
  drain: durationOption
    .refine((time) => time <= DAY, 'must be at most 1d')
    .prefault('30s')
    .describe(
      'how long to keep trying once the sources have ended, up to 1d; the rest waits for the next run',
    ),
  refresh: waitOption
    .prefault('1m')
    .describe('for alertmanager, how often a firing alert is sent again; keep it well under resolve_timeout'),
});

export type WebhookOptions = z.output<typeof webhookOptions>;
