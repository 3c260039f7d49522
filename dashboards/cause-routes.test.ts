import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, test } from 'vitest';
import { start } from '../test/dashboard-server.js';
import { hour } from '../test/dashboard-view.js';

const witnesses = [{ variable: 'a', reading: 'off', weight: -Infinity }];
const gateway = { cause: 'gateway north', kind: 'gateway', probability: 0.9, zones: ['a'], witnesses };
const board = {
  ...{ time: hour(5), offset: 60, method: 'bp', converged: true, evidenceVersion: 3, total: 7, readings: 2 },
  causes: [{ ...gateway, prior: 0.01, since: hour(4), variable: 12 }],
  past: [{ ...gateway, since: hour(0), until: hour(2) }],
};
const causesAt = (sites) => ({
  list: () => sites.map((site) => ({ diagnosis: 'why', site, revision: site, likely: 1 })),
  board: () => board,
  stillFor: () => 5400,
  filterOf: () => 'crowd',
});

test("the answers fit the OpenAPI document, on the site's clock, and say if a site has stopped", async () => {
  const { json, code, status } = await start({}, { causes: causesAt(['port', 'town']) });
  status.sites.set('town', { failure: 'out of memory' });
  const { paths } = await json('/api/openapi.json');
  const ajv = new Ajv2020({ strict: false });
  for (const path of ['/api/diagnoses', '/api/causes']) {
    const { schema } = paths[path].get.responses[200].content['application/json'];
    expect(ajv.validate(schema, await json(path)) || ajv.errors).toBe(true);
  }
  expect((await json('/api/diagnoses')).rows[1]).toMatchObject({ stillFor: 5, failure: 'out of memory' });
  expect(await json('/api/causes?site=town')).toMatchObject({
    site: 'town',
    causes: [{ since: '2024-01-01T05:00:00+01:00' }],
    past: [{ until: '2024-01-01T03:00:00+01:00' }],
  });
  expect([await code('/api/causes?site=moon'), await code('/api/causes?site=')]).toEqual([404, 400]);
});

test.each([
  [undefined, 'no diagnose operator'],
  [causesAt([]), 'had a reading yet'],
])('with nothing to show, the refusal says why (%#)', async (causes, why) => {
  const { json } = await start({}, { causes });
  expect([await json('/api/diagnoses'), (await json('/api/causes')).error]).toEqual([
    { rows: [] },
    expect.stringContaining(why),
  ]);
});
