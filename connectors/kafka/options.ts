import { z } from 'zod';
import { pathOption, secretOption } from '../../records/components.js';

const MAX_BROKERS = 32;

const address = z
  .string()
  .refine(
    (text) => /^[\w.-]+:[1-9]\d*$/.test(text) && Number(text.split(':')[1]) < 2 ** 16,
    'must be one host and its port, such as kafka:9092',
  );

/** A name that Kafka allows for a topic. */
export const topicOption = z
  .string()
  .regex(/^(?!\.\.?$)[\w.-]{1,249}$/, 'must be up to 249 letters, digits, dots, hyphens or underscores');

const certificates = z
  .strictObject({
    ca: pathOption('reads')
      .optional()
      .describe("The PEM certificate of the authority that signed the brokers'."),
    cert: pathOption('reads')
      .optional()
      .describe("This client's PEM certificate, if the brokers ask for one."),
    key: pathOption('reads').optional().describe('The PEM private key of `cert`, with no passphrase.'),
  })
  .refine(
    ({ cert, key }) => (cert === undefined) === (key === undefined),
    'needs both cert and key, or neither',
  );

/** The options that the source and the sink share. */
export const connectionOptions = {
  brokers: z
    .array(address)
    .min(1)
    .max(MAX_BROKERS)
    .describe('Some of the brokers, each as `host:port`. The rest are found from these.'),
  topic: topicOption.describe('The topic, which must exist.'),
  tls: z
    .union([z.boolean(), certificates])
    .optional()
    .describe(
      '`true` to connect by TLS and trust the authorities that Node trusts, or else the files to use.',
    ),
  sasl: z
    .strictObject({
      mechanism: z
        .enum(['plain', 'scram-sha-256', 'scram-sha-512'])
        .describe('`plain` sends the password as it is, so use it only with `tls`.'),
      username: z.string().min(1).describe('The user.'),
      password: secretOption().describe("The user's password."),
    })
    .optional()
    .describe('How to sign in to the brokers.'),
};

export type Connection = z.output<z.ZodObject<typeof connectionOptions>>;

/** Each codec's number in Kafka's protocol. */
export const COMPRESSIONS = { none: 0, gzip: 1, snappy: 2, lz4: 3, zstd: 4 } as const;
