import { readFileSync } from 'node:fs';
import Fastify from 'fastify';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { SECTIONS } from '../pipelines/file/check.js';
import { builtIn } from '../pipelines/file/load.js';
import { referenceFiles } from './reference.js';

const read = (path) => readFileSync(new URL(`../${path}`, import.meta.url), 'utf8');
const components = await builtIn();
const examples = SECTIONS.flatMap((section) =>
  components[section].map((component) => {
    const entry = Object.values(parse(component.example.replace(/^\{/, 'name: {')))[0];
    return { section, component, entry };
  }),
);

it('has generated files that are up to date', async () => {
  for (const [path, text] of await referenceFiles()) {
    expect(text, `${path} is stale; run npm run reference`).toBe(readFileSync(path, 'utf8'));
  }
});

it.each(examples)(
  'has an example of $component.type in $section that uses only its options',
  ({ component, entry }) => {
    expect(entry.type).toBe(component.type);
    const options = Object.entries(entry).filter(([key]) => key !== 'type' && key !== 'from');
    const issues = component.options.safeParse(Object.fromEntries(options)).error?.issues ?? [];
    expect(issues.filter(({ path }) => !JSON.stringify(entry[path[0]] ?? '').includes('${'))).toEqual([]);
  },
);

it('has a JSON Schema with which Ajv accepts the examples and refuses mistakes', async () => {
  const customOptions = {
    removeAdditional: false,
    coerceTypes: false,
    useDefaults: false,
    strictTypes: false,
  };
  const app = Fastify({ ajv: { customOptions } });
  app.post('/', { schema: { body: JSON.parse(read('pipeline.schema.json')) } }, () => 'valid');
  const verdict = async (payload) => (await app.inject({ method: 'POST', url: '/', payload })).body;

  const sources = { counts: { type: 'file', path: 'counts.csv' } };
  const crowd = (options) => ({
    sources,
    operators: { crowd: { type: 'collectiveFilter', from: 'a', ...options } },
  });
  const good = [
    ...['venue', 'gbfs-city', 'birds'].map((name) => parse(read(`pipelines/examples/${name}/pipeline.yaml`))),
    ...examples.map(({ section, entry }) => ({ sources, [section]: { name: entry } })),
    crowd({ lag: '${LAG:-6}', noise: '${NOISE}' }),
  ];
  for (const pipeline of good) expect(await verdict(pipeline)).toBe('valid');
  const mistakes = [
    { lga: 6 },
    { lag: 'six' },
    { lag: -1 },
    { noise: 'pink' },
    { from: undefined },
    { type: 'x' },
  ];
  for (const pipeline of [{}, { sources, sink: {} }, ...mistakes.map(crowd)]) {
    expect(await verdict(pipeline)).toMatch(/FST_ERR_VALIDATION/);
  }
  await app.close();
});
