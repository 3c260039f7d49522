import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

export const SECRET = `whsec_${Buffer.from('a key that signs only these tests').toString('base64')}`;

export interface Received {
  path?: string;
  headers: IncomingHttpHeaders;
  body: string;
}

/** Gives a status, `down` to cut the connection, or nothing if it answers by itself or never. */
export type Answer = (request: Received, response: ServerResponse) => number | 'down' | undefined;

/** A webhook receiver on loopback, which closes with the test. */
export async function receiver(answer: Answer = () => 200) {
  const state = { answer, all: [] as Received[], accepted: [] as Received[], url: '' };
  const server = createServer((request, response) => {
    const chunks: Buffer[] = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => {
      const received = {
        path: request.url,
        headers: request.headers,
        body: Buffer.concat(chunks).toString(),
      };
      state.all.push(received);
      const status = state.answer(received, response);
      if (status === 200) state.accepted.push(received);
      if (status === 'down') request.socket.destroy();
      else if (status) response.writeHead(status).end();
    });
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  state.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/hooks/T0KEN-in-path`;
  return state;
}
