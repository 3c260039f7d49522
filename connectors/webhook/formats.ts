import { DEFAULT_SITE } from '../../records/counts.js';
import { quote } from '../../records/errors.js';
import type { ClassChange, ModelVersion } from '../../records/graphs.js';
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

/** The kinds of row that Slack and Alertmanager can show. */
export const SPOKEN_KINDS: readonly RowKind[] = ['alerts', 'classes', 'versions'];

/** A change of class or a model version: news that has no state to resolve. */
interface Notice {
  readonly name: 'ClassChange' | 'ModelVersion';
  readonly message: string;
  /** What tells it apart from others of its name. */
  readonly labels: Readonly<Record<string, string>>;
}

function classNotice({ id, label, previous, confidence, suspect }: ClassChange): Notice {
  const verb = previous === undefined || previous === label ? 'is' : `changed from ${quote(previous)} to`;
  const doubt = suspect ? ' Its given label looks wrong.' : '';
  const message = `${quote(id)} ${verb} ${quote(label)}, with a confidence of ${Math.round(100 * confidence)}%.`;
  return { name: 'ClassChange', message: message + doubt, labels: { zone: id, class: label } };
}

function versionNotice({ version, method, promoted, reason }: ModelVersion): Notice {
  const message = `Version ${version} (${method}) ${promoted ? 'now serves' : 'was not promoted'}: ${reason}`;
  return { name: 'ModelVersion', message, labels: { version: String(version) } };
}

/** Mentions and links are written in angle brackets, which are escaped. Plain text turns off all other markup. */
function slack(title: string, { pipeline, data }: StandardAlert, message: string): object {
  const text = `${title}, in ${pipeline}, at ${data.time}\n${message}`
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

/** What is sent for a standard body. One that the format cannot show was left by an earlier pipeline, and goes as it is. */
export function render(format: WebhookOptions['format'], standard: string, now: number): string {
  if (format === 'standard') return standard;
  const event = JSON.parse(standard) as StandardAlert;
  const { type, pipeline, data } = event;
  if (type.startsWith('alert.')) {
    const title = `${data.status === 'firing' ? `Firing (${data.severity})` : 'Resolved'}: ${data.rule}`;
    return JSON.stringify(format === 'slack' ? slack(title, event, data.message) : alertmanager(event, now));
  }
  if (type !== 'classes' && type !== 'versions') return standard;
  const { name, message, labels } = (type === 'classes' ? classNotice : versionNotice)(data as never);
  const { site = DEFAULT_SITE } = data;
  const title =
    (type === 'classes' ? 'Class' : 'Model') + (site === DEFAULT_SITE ? '' : ` at ${quote(site)}`);
  if (format === 'slack') return JSON.stringify(slack(title, event, message));
  // It is sent once and without an end, so Alertmanager lets it lapse after its own timeout.
  return JSON.stringify([
    {
      labels: { alertname: name, severity: 'info', pipeline, site, ...labels },
      annotations: { summary: message, time: data.time },
    },
  ]);
}
