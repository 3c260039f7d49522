import { startInflux, type InfluxServer } from './influx.js';
import { startKafka, type KafkaServer } from './kafka.js';

export { startInflux, startKafka };

export interface Services {
  readonly kafka: KafkaServer;
  readonly influx: InfluxServer;
  /** The environment variables through which test/services/servers.ts finds this pair. */
  readonly variables: Readonly<Record<string, string>>;
  close(): Promise<void>;
}

/** Starts a Kafka broker and an InfluxDB, each on a free port unless one is given. */
export async function startServices(
  ports: { readonly kafkaPort?: number; readonly influxPort?: number } = {},
): Promise<Services> {
  const influx = await startInflux({ port: ports.influxPort });
  const kafka = await startKafka({ port: ports.kafkaPort }).catch(async (error: unknown) => {
    await influx.close();
    throw error;
  });
  return {
    kafka,
    influx,
    variables: {
      TALLYFLOW_KAFKA: kafka.broker,
      TALLYFLOW_KAFKA_SECURE: JSON.stringify(kafka.secure),
      TALLYFLOW_INFLUX: influx.url,
    },
    close: async () => void (await Promise.all([kafka.close(), influx.close()])),
  };
}
