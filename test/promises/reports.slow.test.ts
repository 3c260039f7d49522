import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { expect, test } from 'vitest';
import { reportFiles } from '../../ops/reference.js';

test('the reports of the API, the flags and the OpenAPI document are up to date', async () => {
  const reports = await reportFiles();
  expect(reports.size).toBe(3);
  for (const [path, text] of reports) {
    const advice = `${relative('.', path)} is stale. If docs/compatibility.md allows the change, run npm run reference`;
    expect.soft(text, advice).toBe(readFileSync(path, 'utf8'));
  }
});
