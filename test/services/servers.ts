import type { SecureListener } from '../../ops/services/kafka.js';

function variable(name: string): string {
  const value = process.env[name];
  if (value) return value;
  throw new Error(`${name} is unset. Set every variable that \`npm run services\` prints, or none of them.`);
}

/** The broker's plain listener, as host:port. */
export const KAFKA = variable('TALLYFLOW_KAFKA');
/** The same broker's SASL_SSL listener. `ca` is the path of a PEM file. */
export const SECURE: SecureListener = JSON.parse(variable('TALLYFLOW_KAFKA_SECURE'));
/** InfluxDB's URL. */
export const INFLUX = variable('TALLYFLOW_INFLUX');
