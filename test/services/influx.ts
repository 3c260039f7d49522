import { randomUUID } from 'node:crypto';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** A database that is reached without our connectors or their client. The test's end drops it. */
export function database(url: string, credentials = {}) {
  const name = `test_${randomUUID().slice(0, 8)}`;
  const query = async (q: string) => {
    const parameters = new URLSearchParams({ db: name, epoch: 'ms', q, ...credentials });
    const answer = await (await fetch(`${url}/query?${parameters}`, { method: 'POST' })).json();
    const error = answer.error ?? answer.results[0].error;
    if (error) throw new Error(error);
    return (answer.results[0].series ?? []).flatMap(({ columns, values, tags }) =>
      values.map((row) => ({ ...tags, ...Object.fromEntries(columns.map((key, i) => [key, row[i]])) })),
    );
  };
  const write = async (lines: string[], precision = 'ms') => {
    await query(`CREATE DATABASE ${name}`);
    const body = lines.join('\n');
    const answer = await fetch(`${url}/write?db=${name}&precision=${precision}`, { method: 'POST', body });
    if (answer.status !== 204) throw new Error(await answer.text());
  };
  onTestFinished(() => query(`DROP DATABASE ${name}`).catch(() => undefined));
  return { name, query, write, options: { url, database: name } };
}

/** The documented encoding, for names without broken surrogates. */
export const decoded = (text: string) => text.replace(/%(?:[01][0-9A-F]|25|5C|7F)/g, decodeURIComponent);

/** A relay to a real server, so that a test can cut its own connection and leave the server to the others. */
export async function relay(url: string) {
  const { hostname, port } = new URL(url);
  const sockets = new Set<Socket>();
  const server = createServer((near) => {
    const far = connect(Number(port), hostname);
    for (const socket of [near, far]) sockets.add(socket.on('error', () => undefined));
    near.pipe(far).pipe(near);
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const cut = () => {
    server.close();
    sockets.forEach((socket) => socket.destroy());
  };
  onTestFinished(cut);
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, cut };
}
