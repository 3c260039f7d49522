import type { Row, RowKind } from '../../records/streams.js';
import { formatTime } from '../../records/time-text.js';
import type { WebhookOptions } from './options.js';

/** Slack refuses a longer text object. */
const MAX_SLACK_TEXT = 3000;

/** The standard body. The outbox holds this whatever the format, so the format may change between runs. */
export function standardBody(row: Row, kind: RowKind, stream: string, pipeline: string): string {
  const { time, offset = 0 } = row;
  const timestamp = formatTime({ time, offset });
  const since = kind === 'alerts' && typeof row.since === 'number' && formatTime({ time: row.since, offset });
  return JSON.stringify({
    type: kind === 'alerts' ? `alert.${String(row.status)}` : kind,
    timestamp,
    pipeline,
    stream,
    data: { ...row, time: timestamp, offset: undefined, place: undefined, ...(since && { since }) },
  });
}

interface StandardAlert {
  readonly type: string;
  readonly pipeline: string;
  readonly data: Record<'time' | 'since' | 'id' | 'rule' | 'status' | 'severity' | 'message', string> & {
    readonly site?: string;
    readonly zone?: string;
    readonly value: number;
    readonly threshold: number;
  };
}

/** Mentions and links are written in angle brackets, which are escaped. Plain text turns off all other markup. */
function slack({ pipeline, data }: StandardAlert): object {
  const state = data.status === 'firing' ? `Firing (${data.severity})` : 'Resolved';
  const text = `${state}: ${data.rule}, in ${pipeline}, at ${data.time}\n${data.message}`
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .slice(0, MAX_SLACK_TEXT)
    .replace(/(&[a-z]*|[\ud800-\udbff])$/, '');
  return {
    text,
    blocks: [{ type: 'section', text: { type: 'plain_text', text, emoji: false } }],
    mrkdwn: false,
    parse: 'none',
    unfurl_links: false,
    unfurl_media: false,
  };
}

/** Alertmanager knows an alert by its labels, and takes it as firing until `endsAt` on its own clock. */
function alertmanager({ pipeline, data }: StandardAlert, now: number): object {
  const past = (time: string): string => new Date(Math.min(Date.parse(time), now)).toISOString();
  const { rule, severity, site, zone, id, message, value, threshold } = data;
  return [
    {
      labels: { alertname: rule, severity, pipeline, site, zone },
      annotations: { summary: message, id, value: String(value), threshold: String(threshold) },
      startsAt: past(data.since),
      endsAt: data.status === 'resolved' ? past(data.time) : undefined,
    },
  ];
}

/** What is sent for a standard body. One that is no alert was left by an earlier pipeline, and goes as it is. */
export function render(format: WebhookOptions['format'], standard: string, now: number): string {
  if (format === 'standard') return standard;
  const event = JSON.parse(standard) as StandardAlert;
  if (!event.type.startsWith('alert.')) return standard;
  return JSON.stringify(format === 'slack' ? slack(event) : alertmanager(event, now));
}
