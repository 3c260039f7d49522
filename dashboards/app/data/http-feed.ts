import type { Feed } from '../feed.js';
import { recall, remember } from '../storage.js';
import { followEvents } from './event-stream.js';

const TIMEOUT = 30_000;

interface Sending {
  readonly headers?: Record<string, string>;
  readonly signal?: AbortSignal;
  /** With one, it is a POST. */
  readonly body?: string;
}

/**
 * The server that served the page. URLs are relative, so that a proxy may put it under any path.
 *
 * @param askToken called when the server wants a token; `refused` if it has turned one down
 */
export function httpFeed(askToken: (refused: boolean) => Promise<string>): Feed {
  let token = recall('sessionStorage', 'token');
  let asking: Promise<void> | undefined;

  async function request(
    name: string,
    query: object,
    { headers, signal, body: json }: Sending = {},
  ): Promise<Response> {
    const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value !== undefined));
    for (;;) {
      await asking;
      const sent = token;
      const response = await fetch(`api/${name}?${search}`, {
        method: json === undefined ? 'GET' : 'POST',
        body: json,
        headers: sent ? { ...headers, authorization: `Bearer ${sent}` } : headers,
        signal: signal ?? AbortSignal.timeout(TIMEOUT),
      }).catch(() => {
        throw new Error('the server does not answer');
      });
      if (response.ok) return response;
      const body = (await response.json().catch(() => undefined)) as { error?: string } | undefined;
      if (response.status !== 401) throw new Error(body?.error ?? `the server answered ${response.status}`);
      if (sent !== token) continue;
      asking ??= askToken(sent !== undefined).then((given) => {
        remember('sessionStorage', 'token', (token = given));
        asking = undefined;
      });
    }
  }
  const route =
    (name: string) =>
    async <Value>(query: object = {}): Promise<Value> =>
      (await request(name, query)).json() as Promise<Value>;
  const post =
    (name: string) =>
    async <Value>(body: object): Promise<Value> => {
      const sending = { headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
      return (await request(name, {}, sending)).json() as Promise<Value>;
    };

  return {
    overview: route('overview'),
    layout: route('layout'),
    frame: route('frame'),
    timeline: route('timeline'),
    history: route('history'),
    forecast: route('forecast'),
    flows: route('flows'),
    alerts: route('alerts'),
    pipeline: route('pipeline'),
    classes: {
      classifiers: route('classifiers'),
      classes: route('classes'),
      labels: post('labels'),
      rollback: post('rollback'),
    },
    causes: { diagnoses: route('diagnoses'), causes: route('causes') },
    follow: (site, onEvent, onConnection) =>
      followEvents((headers, signal) => request('events', site, { headers, signal }), onEvent, onConnection),
  };
}
