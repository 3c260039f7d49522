import { expect, it } from 'vitest';
import { pollSource } from '../../connectors/http/poll.js';
import { httpSource } from '../../connectors/http/source.js';
import { influxSource } from '../../connectors/influx/source.js';
import { kafkaSource } from '../../connectors/kafka/source.js';

// Options are only parsed here. Nothing is opened.
const url = 'http://127.0.0.1:8086';
const SOUND = {
  http: [httpSource, { port: 0 }],
  poll: [pollSource, { url }],
  influx: [influxSource, { url, database: 'd', measurement: 'm' }],
  kafka: [kafkaSource, { brokers: ['127.0.0.1:9092'], topic: 't' }],
} as const;

it.each([
  ['http', { token: 'secret\n' }, /^token: .*line breaks$/],
  ['http', { host: '127.0.0.1:4181' }, /^host: .*the port goes in port$/],
  ['http', { host: '::' }, /^host: .*needs a token$/],
  ['http', { host: '[::1]' }, /^$/],
  ['poll', { headers: { 'Transfer-Encoding': 'chunked' } }, /^headers.Transfer-Encoding: is set by/],
  ['poll', { timeout: '2h' }, /^timeout: /],
  ['influx', { zoneTag: 'site' }, /^zoneTag: is the siteTag too/],
  ['influx', { zoneTag: 'site', site: 'marsh' }, /^$/],
  ['influx', { since: '2024-02-01', until: '2024-01-01' }, /^since: must be before until$/],
  ['influx', { until: '2024-03-31 02:30', timezone: 'Europe/Oslo' }, /^until: does not exist in Europe/],
  ['influx', { since: '2024-01-01', timezone: 'Oslo' }, /^timezone: [^;]*$/],
  ['kafka', { sessionTimeout: '100d' }, /^sessionTimeout: /],
] as const)('the %s source judges %j before it runs', (type, options, said) => {
  const [source, sound] = SOUND[type];
  const issues = source.options.safeParse({ ...sound, ...options }).error?.issues ?? [];
  expect(issues.map(({ path, message }) => `${path.join('.')}: ${message}`).join(';')).toMatch(said);
});
