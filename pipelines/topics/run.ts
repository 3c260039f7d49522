import { followTopic } from '../../connectors/kafka/follow.js';
import { messageMapper } from '../../connectors/kafka/message-rows.js';
import type { Offsets } from '../../connectors/kafka/tenure.js';
import type { Store } from '../../connectors/store/types.js';
import type { Logger, Sink, Source } from '../../records/ports.js';
import type { RunStatus } from '../../records/status.js';
import { type AlertEvent, DEAD_LETTERS, Rejection } from '../../records/streams.js';
import type { Checkpoints } from '../runner/checkpoints.js';
import { LocalHost } from '../runner/local-host.js';
import type { Assembly } from '../runner/runner.js';
import { frameFolder } from './frames.js';
import { MAX_LAYER_ROWS } from './layers.js';
import { type TopicRow, topicRow } from './rows.js';
import type { TopicSettings } from './settings.js';

/** The kept stream of the workers' alert events. */
const TOPIC_ALERTS = 'alerts';
const SINK = 'dashboard';
/** Once this many rows are in memory they go to the store, without waiting for a checkpoint. */
const MAX_HELD = 200_000;
const MAX_EVENTS_AT_ONCE = 1_000_000;

/** A topic may be named like the sink or the dead letters, and in a stream's name a dot marks an output. */
const sourceOf = (topic: string): string => `topic:${topic.replaceAll('.', '/')}`;

/** Writes to the store before the checkpoint that has the offsets. What is read twice changes nothing. */
function storeSink(store: Store, reject: (rejection: Rejection) => void): Sink<TopicRow> {
  const folder = frameFolder(store.frames);
  /** The alert events of each site and time that has come up since the last write, the stored ones included. */
  const seen = new Map<string, Set<string>>();
  let events: AlertEvent[] = [];

  const isNew = ({ site, time, id, status }: TopicRow<'alerts'>): boolean => {
    const query = { stream: TOPIC_ALERTS, site, since: time, until: time + 1, limit: MAX_EVENTS_AT_ONCE };
    const known =
      seen.get(`${time} ${site}`) ?? new Set(store.query(query).rows.map((row) => `${row.status} ${row.id}`));
    seen.set(`${time} ${site}`, known);
    return known.size < known.add(`${status} ${id}`).size;
  };
  const flush = async (): Promise<void> => {
    const frames = folder.take();
    if (frames.length + events.length > 0)
      store.commit({ states: [], results: [{ stream: TOPIC_ALERTS, rows: events }], frames });
    events = [];
    seen.clear();
  };
  const queued = (): number => folder.held() + events.length;

  return {
    async write(rows) {
      for (const row of rows) {
        if (row.kind === 'alerts') {
          if (isNew(row)) events.push({ ...row, kind: undefined });
        } else if (!folder.add(row))
          reject(
            new Rejection('limit', `a step may have at most ${MAX_LAYER_ROWS} rows of ${row.kind}`, row),
          );
      }
      if (queued() >= MAX_HELD) await flush();
    },
    prepare: flush,
    finish: flush,
    abort: async () => undefined,
    queued,
  };
}

/** A pipeline that only shows what others have written: a source for each topic, and the store as its sink. */
export function viewerOf(
  pipeline: string,
  settings: TopicSettings,
  status: RunStatus,
  log: Logger,
): { keys: Map<string, string>; assemble(checkpoints: Checkpoints): Assembly } {
  const toRow = messageMapper({ timezone: settings.timezone });
  const from = settings.topics.map(sourceOf);
  status.keptStreams.add(TOPIC_ALERTS);
  const idle = { records: 0, queued: () => 0 };
  for (const name of from) status.components.set(name, { role: 'source', type: 'kafka', from: [], ...idle });
  status.components.set(SINK, { role: 'sink', type: 'dashboard', from, ...idle });

  const sources = settings.topics.map((topic) => {
    const name = sourceOf(topic);
    // A topic that cannot be read stands among the failed sites, where health, metrics and the page all look.
    const onContact = (inTouch: boolean): void => {
      if (inTouch) {
        if (status.sites.delete(name)) log.info({ topic }, 'reading the topic again');
      } else if (!status.sites.has(name)) {
        const failure = `Kafka has not answered since ${new Date().toISOString()}; the dashboard shows what it had read, and waits`;
        status.sites.set(name, { latest: -Infinity, backlog: 0, gauges: {}, failure });
        log.warn({ topic }, 'lost touch with Kafka; showing what is stored, and waiting');
      }
    };
    const open = async (saved: unknown): Promise<Source<TopicRow>> => {
      const source = await followTopic<TopicRow>(
        { ...settings, topic },
        {
          ...{ stem: `${pipeline}.dashboard`, saved: saved as Offsets | undefined, log, onContact },
          read(message, place) {
            const row = toRow(message, place);
            return row instanceof Rejection ? row : topicRow(row, settings);
          },
        },
      );
      // A stop in an outage is no failure.
      return { ...source, close: async () => (status.sites.delete(name), source.close?.()) };
    };
    return { name, open };
  });

  const assemble = (checkpoints: Checkpoints): Assembly => ({
    sources,
    sinks: [
      { name: SINK, from, open: async (_, reject) => storeSink(checkpoints.store, reject) as Sink<unknown> },
    ],
    threads: 1,
    startHost: async () => new LocalHost({ stages: [], exported: new Set() }, log),
    kept: new Set([DEAD_LETTERS]),
    checkpoints,
  });
  // Saved offsets depend only on the topic's name, since other brokers may be the same cluster.
  return { keys: new Map(from.map((name) => [name, '1'])), assemble };
}
