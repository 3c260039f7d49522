// Stores what this release writes, under stored/VERSION, for every later release to open:
//
//   npx tsx test/promises/make.ts [--unreleased]
//
// A folder that exists is refused. --unreleased replaces it, and is only for a version that no user has had.
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { homedir, tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { from, lastValueFrom, toArray } from 'rxjs';
import { StateRecords } from '../../connectors/kafka/state-records.js';
import { encodeState } from '../../connectors/store/codec.js';
import { openStore } from '../../connectors/store/store.js';
import * as tallyflow from '../../index.js';
import { ising } from '../../models/factors/builders.js';
import { SILENT } from '../../pipelines/graph.js';
import { GroupCheckpoints } from '../../pipelines/group/checkpoints.js';
import { UNFINISHED } from '../../pipelines/runner/checkpoints.js';
import { createStatus } from '../../pipelines/runner/runner.js';
import { stateKeys } from '../../pipelines/topology.js';
import { FIXED, growing } from './inputs.js';
import { readOn } from './servers.js';
import { fieldsIn, filesIn, run, STORED } from './stored.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const target = join(STORED, JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).version);
if (existsSync(target) && !process.argv.includes('--unreleased'))
  throw new Error(`${target} exists, and what a release stored is never made again`);

process.chdir(root);
const work = mkdtempSync(join(root, 'node_modules/.stored-'));
const made = join(work, 'made');
const sources = growing();

function put(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}
const putJson = (name, value) => put(join(made, name), `${JSON.stringify(value)}\n`);

function lay(folder, whole) {
  put(join(folder, 'pipeline.yaml'), readFileSync(new URL('pipeline.yaml', import.meta.url)));
  for (const [name, text] of Object.entries(FIXED)) put(join(folder, name), text);
  for (const [name, { lines, cut }] of Object.entries(sources))
    put(join(folder, name), `${lines.slice(0, whole ? undefined : cut).join('\n')}\n`);
  return folder;
}

/** An unbroken run's output, and a run that was stopped while its webhook's receiver was down. */
async function storeRuns() {
  let status = 200;
  const server = createServer((_, response) => response.writeHead(status).end());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}/`;
  try {
    await run(lay(join(work, 'unbroken'), true), url);
    cpSync(join(work, 'unbroken/out'), join(made, 'unbroken'), { recursive: true });
    putJson('fields.json', fieldsIn(join(work, 'unbroken')));

    status = 503;
    const folder = lay(join(made, 'run'), false);
    const rows = Object.entries(sources).map(([name, { cut }]) => [
      name.split('.')[0],
      cut - Number(name.endsWith('.csv')),
    ]);
    const { plan } = await run(
      folder,
      url,
      ({ status: { components }, classes }) =>
        rows.every(([name, count]) => components.get(name).records === count) &&
        components.get('versionsFile').records > 0 &&
        components.get('networkFile').records > 0 &&
        classes.list().length > 0,
    );
    lay(folder, true);
    return plan;
  } finally {
    server.close().closeAllConnections();
  }
}

/** The keys of the components that need a server, and where three sources are after one round. */
async function storeBookmarks() {
  put(join(made, 'servers.yaml'), readFileSync(new URL('servers.yaml', import.meta.url)));
  const { keys, bookmarks, records } = await readOn(made);
  putJson('servers-keys.json', keys);
  put(join(made, 'bookmarks.v8'), encodeState(bookmarks));
  return records[0];
}

/** What a member of a consumer group commits while a thread has yet to finish this record. */
async function unfinishedStates(record) {
  let states;
  const tenure = {
    states: new Map(),
    partitions: new Map([[0, {}]]),
    homes: new Map([['default', 0]]),
    commit: (byPartition) => void (states = byPartition.get(0)),
  };
  const store = openStore({ retention: Infinity });
  const checkpoints = new GroupCheckpoints(store, new Map(), createStatus(''), SILENT, tenure, 'counts');
  const admitted = { sources: ['counts'], sites: ['default'], records: [record] };
  await checkpoints.commit([[UNFINISHED, admitted]], [], { results: [] }, 0);
  store.close();
  return states;
}

/** The run's states, as such a member writes them to its topic. */
function storeKafkaRecords(plan, unfinished) {
  const [keys, records] = [stateKeys(plan), new StateRecords('state', 0)];
  const store = openStore({ folder: plan.state, retention: plan.retention });
  const messages = store
    .sites()
    .flatMap((site) => store.load(site))
    .map((state) => ({ ...state, fits: keys.get(state.component) ?? '' }))
    .concat(unfinished)
    .flatMap((state) => records.encode(state));
  store.close();
  putJson(
    'kafka-state.json',
    messages.map(({ key, headers, value }) => ({ key, headers, value: value.toString('base64') })),
  );
  for (const path of filesIn(plan.state))
    if (!/\.db(-count)?$/.test(path) || /backup/.test(path)) rmSync(path);
  return messages.map(({ value }) => value);
}

async function storeModel() {
  const { collectiveFilter, fitModel, stepWindow } = tallyflow;
  const counts = sources['counts.csv'].lines.slice(1).map((line) => {
    const [time, zone, count] = line.split(',');
    return { time, zone, count: Number(count) };
  });
  const steps = (some) => from(some).pipe(stepWindow({ step: '1h' }));
  const zones = ['home', 'work', 'park', 'shop'].map((zone, z) => ({ zone, x: 2 * (z % 2), y: z >> 1 }));
  const links = [
    ['home', 'work'],
    ['home', 'park'],
    ['work', 'shop'],
  ].map(([from, to]) => ({ from, to }));
  const history = links.map((link, k) => ({ ...link, time: Date.UTC(2023, 11, 1, k), count: 9 - k }));
  const { model } = await lastValueFrom(
    steps(counts.slice(0, 4 * 34)).pipe(fitModel({ zones, links, history })),
  );
  const later = counts.slice(4 * 48, 4 * 54);
  const estimates = await lastValueFrom(
    steps(later).pipe(collectiveFilter({ model, provisional: 'none' }), toArray()),
  );
  putJson('model.json', model);
  putJson('model-use.json', {
    counts: later,
    estimates: estimates.map(({ occupancy, flows }) => ({ occupancy, flows })),
  });
}

async function storeFits() {
  const { estimateLogZ, fitBpnn, fitCircular, infer, inferCircular } = tallyflow;
  const edges = [
    [0, 1, 0.8],
    [1, 2, 0.6],
    [0, 2, 0.9],
    [2, 3, -0.5],
  ];
  const graphOf = (field) => {
    const { variables, factors } = ising({ fields: [field, -0.1, 0.2, 0], edges });
    return { variables, factors: factors.map((factor) => ({ ...factor, values: [...factor.values] })) };
  };
  const solved = [];
  for (const graph of [-0.5, 0, 0.5].map(graphOf))
    solved.push({ graph, logZ: (await infer(graph, { method: 'exact' })).logZ });
  const graph = graphOf(0.3);
  const circular = await fitCircular(graph, { inputs: 200 });
  const bpnn = await fitBpnn(solved, { layers: 2, steps: 10 });
  putJson('circular.json', circular);
  putJson('bpnn.json', bpnn);
  const marginals = inferCircular(circular, graph).marginals.map((p) => [...p]);
  putJson('fits-use.json', { graph, marginals, logZ: await estimateLogZ(bpnn, graph) });
}

try {
  const plan = await storeRuns();
  const states = storeKafkaRecords(plan, await unfinishedStates(await storeBookmarks()));
  await storeModel();
  await storeFits();
  const files = filesIn(made).map((path) => [relative(made, path), readFileSync(path)]);
  for (const [name, bytes] of [...files, ...states.map((bytes) => ['a state', bytes])])
    for (const path of [root, `${tmpdir()}/`, `${homedir()}/`])
      if (bytes.includes(path) || bytes.includes(path, 0, 'utf16le'))
        throw new Error(`${name} holds the path ${path}`);
  rmSync(target, { recursive: true, force: true });
  for (const [name, bytes] of files)
    if (bytes.length < 4096) put(join(target, name), bytes);
    else put(join(target, `${name}.gz`), gzipSync(bytes, { level: 9 }));
} finally {
  rmSync(work, { recursive: true, force: true });
}
