// What make.ts and the tests of stored formats share.
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { decodeState } from '../../connectors/store/codec.js';
import { openStore } from '../../connectors/store/store.js';
import { loadPipeline } from '../../pipelines/file/load.js';
import { runPlan } from '../../pipelines/run.js';

/** One folder for each release that changed a stored format, oldest first. */
export const STORED = fileURLToPath(new URL('stored', import.meta.url));
export const releases = () =>
  readdirSync(STORED)
    .filter((name) => existsSync(join(STORED, name, 'run')))
    .sort(new Intl.Collator('en', { numeric: true }).compare);

export const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));

/** Copies a release's files, so that no test can change the originals, and unpacks them. */
export function unpack(release, folder) {
  cpSync(join(STORED, release), folder, { recursive: true });
  for (const path of filesIn(folder).filter((path) => path.endsWith('.gz'))) {
    writeFileSync(path.slice(0, -3), gunzipSync(readFileSync(path)));
    rmSync(path);
  }
  return folder;
}

/** The names of the fields in the sites' states, each after its component's. */
export function fieldsIn(folder) {
  const fields = new Set();
  function gather(component, value) {
    if (value instanceof Map || Array.isArray(value)) value.forEach((part) => gather(component, part));
    else if (value?.constructor === Object)
      for (const [name, part] of Object.entries(value)) {
        if (part !== undefined) fields.add(`${component} ${name}`);
        gather(component, part);
      }
  }
  const store = openStore({ folder: join(folder, 'state'), retention: Infinity });
  for (const site of store.sites())
    for (const { component, bytes } of store.load(site)) gather(component, decodeState(bytes));
  store.close();
  return [...fields].sort();
}

/** Runs a folder's pipeline to the end of its files, or if `until` is given, follows them until that holds. */
export async function run(folder, webhook, until?) {
  const env = { WEBHOOK: webhook, FOLLOW: String(Boolean(until)) };
  const loaded = await loadPipeline(join(folder, 'pipeline.yaml'), env);
  // A row that waits in a checkpoint holds its file's name, which must not be a path of one machine.
  const sources = loaded.sources.map(({ options, ...rest }) => ({
    ...rest,
    options: { ...options, path: relative('.', options.path) },
  }));
  const plan = { ...loaded, sources };
  const stop = new AbortController();
  const [warnings, seen] = [[], { kept: [] }];
  const warn = (_, message) => void warnings.push(message);
  const info = ({ kept }, message) => {
    if (kept) seen.kept = kept;
    if (message.startsWith('the sources have ended')) stop.abort();
  };
  let timer;
  const onServing = (_, view) => {
    timer = until && setInterval(() => until(view) && stop.abort(), 50);
  };
  const log = { debug() {}, info, warn, error: warn };
  const summary = await runPlan(plan, { signal: stop.signal, log }, { onServing }).finally(() =>
    clearInterval(timer),
  );
  return { plan, summary, warnings, kept: seen.kept };
}
