import { Command, InvalidArgumentError } from 'commander';
import { startServices, type Services } from './index.js';

function port(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError('Give 0 to 65535.');
  return Number(text);
}

const ports = new Command('npm run services --')
  .description('Runs Apache Kafka and InfluxDB on loopback until stopped. Their data is then deleted.')
  .option('--kafka-port <N>', "Kafka's port; 0 picks a free one", port, 9092)
  .option('--influx-port <N>', "InfluxDB's port; 0 picks a free one", port, 8086)
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse()
  .opts<{ kafkaPort: number; influxPort: number }>();

let services: Services | undefined;

async function exit(code: number): Promise<never> {
  await services?.close();
  process.exit(code);
}

for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => void exit(0));

try {
  services = await startServices(ports);
  for (const [name, value] of Object.entries(services.variables)) console.log(`export ${name}='${value}'`);
  console.log('ready');
  throw await Promise.race([services.kafka.crashed, services.influx.crashed]);
} catch (error) {
  console.error((error as Error).message);
  await exit(1);
}
