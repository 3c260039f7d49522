import { startServices } from '../../ops/services/index.js';

/** Starts the pair that the service tests share, unless the variables name one that is running. */
export default async function setup() {
  if (process.env.TALLYFLOW_KAFKA || process.env.TALLYFLOW_INFLUX) return;
  const services = await startServices();
  Object.assign(process.env, services.variables);
  return services.close;
}
