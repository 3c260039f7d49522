// The built command, as the browser tests run it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Resolves once the command has printed `ready`, with a function that kills it. */
export async function tallyflow(
  args: string[],
  ready: string,
  cwd?: string,
): Promise<() => Promise<unknown>> {
  const child = spawn(process.execPath, [MAIN, ...args], { cwd });
  const closed = once(child, 'close');
  let printed = '';
  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (data) => (printed += data).includes(ready) && resolve(true));
    }
    void closed.then(() => reject(new Error(`tallyflow ${args[0]} ended:\n${printed}`)));
  });
  return () => {
    child.kill('SIGKILL');
    return closed;
  };
}

/** Five-minute steps from 09:00 on a clock that is neither UTC nor a whole hour from it. */
export const stepTime = (step: number): string =>
  `${new Date(Date.UTC(2024, 4, 1, 9, 5 * step)).toISOString().slice(0, 19)}+05:30`;

/** A pipeline that is sent exact counts over HTTP, so that a test knows what the page must show. */
export async function postedPipeline(folder: string, zones: string, token?: string) {
  const [port, inlet] = [await freePort(), await freePort()];
  writeFileSync(join(folder, 'zones.csv'), zones);
  writeFileSync(
    join(folder, 'pipeline.yaml'),
    `
name: venue
workers: 1
sources:
  counts: { type: http, port: ${inlet} }
operators:
  steps: { type: stepWindow, from: counts, step: 5m, lateness: 0s }
  crowd: { type: collectiveFilter, from: steps, zones: zones.csv, noise: exact, lag: 2, warmUp: 6 }
  watch: { type: alerts, from: crowd, rules: { full: { when: occupancy, above: 100, severity: critical } } }
sinks:
  archive: { type: file, from: crowd.occupancy, path: occupancy.csv }
dashboard: ${JSON.stringify({ port, token })}
`,
  );
  return {
    url: `http://127.0.0.1:${port}/`,
    start: () => tallyflow(['run', 'pipeline.yaml'], '"msg":"running"', folder),
    async post(records: object[]) {
      const response = await fetch(`http://127.0.0.1:${inlet}/`, {
        method: 'POST',
        headers: { 'content-type': 'application/json', connection: 'close' },
        body: JSON.stringify(records),
      });
      if (!response.ok) throw new Error(`the source answered ${response.status}: ${await response.text()}`);
    },
  };
}
