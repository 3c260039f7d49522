// Reads the sources of servers.yaml a round at a time, so that their bookmarks can be stored and gone on from.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { SOURCES } from '../../pipelines/components/index.js';
import { loadPipeline } from '../../pipelines/file/load.js';
import { SILENT } from '../../pipelines/graph.js';
import { Intake } from '../../pipelines/runner/intake.js';
import { stateKeys } from '../../pipelines/topology.js';

/** They fall among the rows of counts.csv, so a round ends in the middle of that file's batch. */
const [FIRST, SECOND] = ['2024-01-01T00:30:00Z', '2024-01-01T01:30:00Z'];

/** A feed and an InfluxDB. Each gives its first count, and then to whoever asks further, its second. */
async function standIn() {
  let polls = 0;
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://stand-in');
    const isFurther = pathname === '/feed' ? polls++ > 0 : searchParams.get('q').includes(`> '${FIRST}'`);
    const [time, count] = isFurther ? [SECOND, 2] : [FIRST, 1];
    const points = { results: [{ series: [{ values: [[time, count, 'gate', null]] }] }] };
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify(pathname === '/feed' ? [{ time, zone: 'gate', count }] : points));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

async function round(nodes, bookmarks) {
  const stop = new AbortController();
  const intake = new Intake(stop.signal);
  try {
    for (const { name, type, options } of nodes) {
      const context = { name, log: SILENT, saved: bookmarks.get(name)?.position };
      const source = await SOURCES.find((one) => one.type === type).open(options, context);
      intake.add(name, source, bookmarks.get(name));
    }
    let taken;
    while ((taken = await intake.take()).records.length === 0) await intake.wait(1000);
    return { ...taken, bookmarks: intake.bookmarks() };
  } finally {
    stop.abort();
    await intake.close();
  }
}

export async function readOn(top, bookmarks = new Map()) {
  const server = await standIn();
  try {
    const host = `127.0.0.1:${server.address().port}`;
    const plan = await loadPipeline(join(top, 'servers.yaml'), { SERVER: `http://${host}`, BROKER: host });
    const named = (...names) => plan.sources.filter(({ name }) => names.includes(name));
    const feed = await round(named('feed'), bookmarks);
    const rest = await round(named('series', 'counts'), bookmarks);
    return {
      keys: Object.fromEntries(stateKeys(plan)),
      bookmarks: new Map([...feed.bookmarks, ...rest.bookmarks]),
      sources: [...feed.sources, ...rest.sources],
      records: [...feed.records, ...rest.records],
    };
  } finally {
    server.close().closeAllConnections();
  }
}
