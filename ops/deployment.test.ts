import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { metricsOf } from '../dashboards/metrics.js';
import { loadPipeline } from '../pipelines/file/load.js';
import type { RunStatus } from '../records/status.js';
import { city } from './demo/city.js';

test('the alert rules name only metrics that are served', () => {
  const served = metricsOf({} as RunStatus)
    .getMetricsAsArray()
    .map(({ name }) => name);
  const named = readFileSync('ops/prometheus/alerts.yaml', 'utf8').match(/tallyflow_\w+/g)!;
  expect(named.filter((name) => !served.includes(name))).toEqual([]);
});

const load = (path: string) =>
  loadPipeline(`ops/${path}.yaml`, {
    KAFKA_BROKER: '127.0.0.1:9092',
    INFLUX_URL: 'http://127.0.0.1:8086',
    TALLYFLOW_TOKEN: 'a-token-for-this-test',
  });

test("the demo's pipeline is sound", async () => {
  expect((await load('demo/pipeline')).sinks.map(({ type }) => type)).toEqual(['kafka', 'influx']);
});

test('on Kubernetes, the dashboard reads the topics of the workers', async () => {
  const { sources, sinks } = await load('kubernetes/pipeline');
  const topics = [...sources, ...sinks].flatMap(({ options }) => (options as { topic?: string }).topic ?? []);
  expect((await load('kubernetes/dashboard-pipeline')).dashboard?.kafka?.topics).toEqual(topics);
});

test("the demo's zones are those of its city", () => {
  expect(parse(readFileSync('ops/demo/zones.csv'), { columns: true, cast: true })).toEqual(
    city.zones.map(({ zone, lat, lon }) => ({ zone, lat, lon })),
  );
});
