import { influxSink } from '../../connectors/influx/sink.js';
import { influxSource } from '../../connectors/influx/source.js';
import { kafkaSink } from '../../connectors/kafka/sink.js';
import { sinkContract, sourceContract } from '../contract/suite.js';
import { database, decoded, relay } from './influx.js';
import { consume, createTopic } from './kcat.js';
import { INFLUX, KAFKA } from './servers.js';

// The connectors that need a real server. Each is one call of `sourceContract` or `sinkContract`.

sourceContract({
  name: 'influx',
  component: influxSource,
  async create() {
    const db = database(INFLUX);
    const tag = (zone: string) => zone.replace(/[%\\\n\t]/g, encodeURIComponent).replace(/[ ,=]/g, '\\$&');
    return {
      options: { ...db.options, measurement: 'people', pageSize: 7 },
      supply: (records) =>
        db.write(
          records.map(({ time, zone, count }) => {
            // A lone percent sign, as in "80% full", is stored as it is.
            const tags = zone && `,zone=${tag(zone).replaceAll('%25\\ ', '%\\ ')}`;
            return `people${tags} count=${count} ${time}`;
          }),
        ),
    };
  },
});

sinkContract({
  name: 'influx',
  component: influxSink,
  repeats: false,
  bad: { count: NaN },
  async create() {
    const db = database(INFLUX);
    const { url, cut } = await relay(INFLUX);
    return {
      options: { ...db.options, url },
      read: async () =>
        (await db.query('SELECT * FROM /.*/')).map((row) => ({ ...row, zone: decoded(row.zone) })),
      cut,
    };
  },
});

sinkContract({
  name: 'kafka',
  component: kafkaSink,
  repeats: true,
  bad: { count: NaN },
  async create() {
    const topic = await createTopic('contract');
    const read = async () =>
      (await consume(topic))
        .map(({ value }) => JSON.parse(value))
        .map((row) => ({ ...row, time: Date.parse(row.time) }));
    return { options: { brokers: [KAFKA], topic }, read };
  },
});
