// Sends a simulated city's counts to the topic `counts` at KAFKA_BROKER: the last week or two at once if the
// topic is empty, and then each hour's on the hour.
import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs from 'kafkajs';
import { city } from './city.js';

const WEEK = 7 * 24 * 3_600_000;
const topic = 'counts';
const site = 'city';

const kafka = new kafkajs.Kafka({ brokers: [process.env.KAFKA_BROKER ?? '127.0.0.1:9092'] });
const admin = kafka.admin();
await admin.connect();
const empty = (await admin.fetchTopicOffsets(topic)).every(({ high }) => high === '0');
await admin.disconnect();
const producer = kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
await producer.connect();

const now = Date.now();
const [first] = city.frames();
// Whole weeks, so that the city's weekdays and hours are the calendar's.
const shift = (Math.floor((now - first.time) / WEEK) - 1) * WEEK;

for (const frame of city.frames()) {
  const due = frame.time + shift;
  if (due < now && !empty) continue;
  await sleep(Math.max(0, due - Date.now()));
  const time = new Date(due).toISOString();
  const messages = city.zones.map(({ zone }, index) => ({
    key: site,
    value: JSON.stringify({ site, time, zone, count: frame.counts[index] }),
  }));
  await producer.send({ topic, messages });
}
