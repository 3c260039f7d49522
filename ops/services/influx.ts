import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, HOST, launch, temporaryFolder, type Server } from './server.js';
import { missing, run } from './tools.js';

export interface InfluxServer extends Server {
  readonly url: string;
}

interface InfluxOptions {
  readonly port?: number;
  /** Demands credentials. The first query must then create a user WITH ALL PRIVILEGES. */
  readonly auth?: boolean;
}

export async function startInflux({ port, auth = false }: InfluxOptions = {}): Promise<InfluxServer> {
  if (/^InfluxDB v?[2-9]/.test(await run('influxd', ['version']))) throw missing('influxd');
  const address = `${HOST}:${await freePort(port)}`;
  const folder = temporaryFolder('influx');
  // Debian's build has `reporting-enabled` where InfluxData's has `reporting-disabled`. The first
  // `bind-address` is the backup service, whose fixed default would clash between two instances.
  const settings = `
reporting-enabled = false
reporting-disabled = true
bind-address = "${HOST}:0"
[meta]
dir = "meta"
[data]
dir = "data"
wal-dir = "wal"
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "${address}"
auth-enabled = ${auth}
log-enabled = false
`;
  writeFileSync(join(folder, 'influxdb.conf'), settings);
  const server = await launch({
    name: 'InfluxDB',
    folder,
    command: 'influxd',
    args: ['run', '-config', 'influxdb.conf'],
    ready: /Listening for signals/,
  });
  return { ...server, url: `http://${address}` };
}
