import { createHash } from 'node:crypto';
import { defineSink, type SinkContext } from '../../records/components.js';
import { DEFAULT_SITE } from '../../records/counts.js';
import { MINUTE, SECOND } from '../../records/duration.js';
import { InputError, quote } from '../../records/errors.js';
import type { Logger, Sink } from '../../records/ports.js';
import { Rejection, type Row, ROW_KINDS } from '../../records/streams.js';
import { Courier, MAX_REFUSALS } from './courier.js';
import { render, SPOKEN_KINDS, standardBody } from './formats.js';
import { webhookOptions, type WebhookOptions } from './options.js';
import { createPost, type Failure } from './request.js';

const MAX_EVENT_BYTES = 64 * 1024;
/** The most firing alerts that are kept alive at Alertmanager. */
const MAX_REFRESHED = 10_000;
/** How long delivery goes on once the run is told to stop. */
const GRACE = SECOND;

/** Says at most once a minute that the receiver fails, and then once that it works. */
function healthLog(log: Logger, receiver: string): (failure?: Failure) => void {
  let [lastSaid, failing] = [-Infinity, false];
  return (failure) => {
    if (!failure && failing) {
      failing = false;
      log.info({ receiver }, 'The receiver accepts events again.');
    } else if (failure && performance.now() - lastSaid >= MINUTE) {
      [lastSaid, failing] = [performance.now(), true];
      log.warn({ receiver }, `An event was not delivered to the receiver: ${failure.reason}.`);
    }
  };
}

/** Closes the courier once it is empty, `drain` has passed, or `stop` was aborted a moment ago. */
async function drainAndClose(courier: Courier, drain: number, stop?: AbortSignal): Promise<void> {
  const timers = [setTimeout(() => courier.close(), drain)];
  const hurry = (): unknown => timers.push(setTimeout(() => courier.close(), GRACE));
  if (stop?.aborted) hurry();
  stop?.addEventListener('abort', hurry);
  await courier.emptied();
  stop?.removeEventListener('abort', hurry);
  timers.forEach(clearTimeout);
  courier.close();
}

async function open(options: WebhookOptions, context: SinkContext): Promise<Sink<Row>> {
  const { name, pipeline, outbox, streams, log } = context;
  const { format } = options;
  for (const [stream, kind] of streams)
    if (format !== 'standard' && !SPOKEN_KINDS.includes(kind))
      throw new InputError(
        `the sink ${quote(name)} has the format ${format}, which takes only alerts, classes and versions, and ${quote(stream)} carries ${kind}; use the format standard`,
      );

  const receiver = new URL(options.url).origin;
  const [post, report] = [await createPost(options), healthLog(log, receiver)];
  const reject = (kind: Rejection['kind'], reason: string, body: string): void => {
    const { type, timestamp, data } = JSON.parse(body) as { type: string; timestamp: string; data: object };
    // A dead letter is in the store already, and another made of it would come back here without end.
    if (type === 'deadLetters') log.warn({ receiver }, `A dead letter was not passed on: ${reason}.`);
    else context.reject(new Rejection(kind, reason, { ...data, time: Date.parse(timestamp) }));
  };
  // An event that is given up leaves the outbox only once its dead letter is committed, so a crash cannot lose both.
  const givenUp: number[] = [];
  let lettersPrepared = 0;
  const discard = (count: number): void => givenUp.splice(0, count).forEach((id) => outbox.remove(id));
  const queued = (): number => outbox.size() - givenUp.length;
  const courier = new Courier(outbox, options, {
    async send({ id, body }, cancel) {
      // The body is part of the id because a new store numbers its items afresh.
      const digest = createHash('sha256').update(JSON.stringify([name, id ?? `at ${Date.now()}`, body]));
      const webhookId = `msg_${digest.digest('hex').slice(0, 32)}`;
      const failure = await post(webhookId, render(format, body, Date.now()), cancel);
      if (!cancel.aborted) report(failure);
      return failure;
    },
    giveUp({ id, body }, { reason }) {
      reject('undeliverable', `${receiver} refused it ${MAX_REFUSALS} times; ${reason}`, body);
      givenUp.push(id);
    },
  });

  // Alertmanager resolves an alert that it stops hearing of, so the firing ones are kept, to be sent again.
  const refreshes = format === 'alertmanager';
  const firing = new Map(refreshes ? (context.saved as [string, string][] | undefined) : []);
  let [prepared, committed] = [[...firing], [...firing]];
  const remind = (): void => committed.forEach(([key, body]) => courier.remind(key, body));
  const track = (key: string, { status }: Row, body: string): void => {
    if (status !== 'firing') firing.delete(key);
    else if (firing.size < MAX_REFRESHED) firing.set(key, body);
    else
      log.warn(
        { id: key },
        `Over ${MAX_REFRESHED} alerts are firing, so Alertmanager will let this one lapse.`,
      );
  };
  courier.collect();
  remind();
  const reminders = refreshes ? setInterval(remind, options.refresh).unref() : undefined;

  return {
    async write(rows, stream) {
      const kind = streams.get(stream) ?? 'records';
      for (const row of rows) {
        const key = kind === 'alerts' ? String(row.id) : JSON.stringify([stream, row.site ?? DEFAULT_SITE]);
        const body = standardBody(row, kind, stream, pipeline);
        if (refreshes) track(key, row, body);
        if (Buffer.byteLength(body) > MAX_EVENT_BYTES)
          reject('limit', `it is larger than a webhook's limit of ${MAX_EVENT_BYTES} bytes`, body);
        else if (!outbox.add(key, body)) reject('undeliverable', `the outbox for ${receiver} is full`, body);
      }
    },
    async prepare() {
      if (courier.fault) throw courier.fault;
      lettersPrepared = givenUp.length;
      return (prepared = [...firing]);
    },
    committed() {
      committed = prepared;
      discard(lettersPrepared);
      courier.collect();
    },
    async finish(stop) {
      clearInterval(reminders);
      await drainAndClose(courier, options.drain, stop);
      if (courier.fault) throw courier.fault;
      const left = queued();
      if (left > 0)
        log.warn(
          { receiver, left },
          `Events not delivered: ${left}. They stay in the outbox, for the next run on this state.`,
        );
    },
    publish: async () => discard(givenUp.length),
    async abort() {
      clearInterval(reminders);
      courier.close();
    },
    queued,
  };
}

export const webhookSink = defineSink({
  type: 'webhook',
  summary:
    'POSTs each alert or row as JSON, in the form of Standard Webhooks, Slack or Alertmanager. ' +
    'Events wait in a durable outbox, so a dead receiver never holds up the pipeline.',
  options: webhookOptions,
  example: "{ type: webhook, from: alarms, url: '${WEBHOOK_URL}', secret: '${WEBHOOK_SECRET}' }",
  accepts: ROW_KINDS,
  delivery:
    'At least once, after the checkpoint, and in order for each alert id (other rows: for each stream and site). ' +
    `A repeat has the same webhook-id. An event becomes a dead letter if it is answered 400, 413 or 422 ${MAX_REFUSALS} ` +
    `times, is over ${MAX_EVENT_BYTES / 1024} KiB, or finds the outbox full. Any other failure is retried without end.`,
  // Mending a wrong address or secret must not drop the events that wait for it.
  stateKey: () => 1,
  open,
});
