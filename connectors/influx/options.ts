import { z } from 'zod';
import { secretOption } from '../../records/components.js';
import { tokenOption, waitOption } from '../http/options.js';

function isAddress(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, username, password, search } = new URL(text);
  return /^https?:$/.test(protocol) && !username && !password && !search;
}

/** The name of something in the server. */
export const nameOption = z
  .string()
  .min(1)
  .max(255)
  .regex(/^\P{Cc}*$/u, 'must not hold control characters');

/** The options that the source and the sink share. */
export const serverOptions = {
  url: z
    .string()
    .refine(
      isAddress,
      'must be an http or https address with no user name or query, such as http://localhost:8086; credentials go in token, or username and password',
    )
    .describe('The server, such as `http://localhost:8086`.'),
  database: nameOption.describe('The database, or in version 2 the bucket.'),
  token: tokenOption.optional().describe('An API token, for versions 2 and 3.'),
  username: z.string().min(1).optional().describe('A user of version 1. It needs `password`.'),
  password: secretOption().optional().describe("That user's password."),
  timeout: waitOption.prefault('30s').describe('How long one request may take, up to 1h.'),
  maxBackoff: waitOption
    .prefault('10s')
    .describe('The longest wait between tries in an outage, unless Retry-After asks for up to 5 minutes.'),
};

export type ServerOptions = z.output<z.ZodObject<typeof serverOptions>>;

export function checkCredentials(
  { token, username, password }: ServerOptions,
  context: z.RefinementCtx,
): void {
  const refuse = (name: string, message: string): void =>
    context.addIssue({ code: 'custom', path: [name], message });
  if (token && (username || password)) refuse('token', 'cannot be given with username or password; keep one');
  else if (username && !password) refuse('username', 'needs a password');
  else if (password && !username) refuse('password', 'needs a username');
}
