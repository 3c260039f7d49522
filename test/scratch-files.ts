import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

/** Makes files and folders that are removed when the calling test file ends. */
export function scratchFiles() {
  const root = mkdtempSync(join(tmpdir(), 'tallyflow-'));
  afterAll(() => rmSync(root, { recursive: true }));
  let files = 0;
  return {
    folder: () => mkdtempSync(join(root, 'folder-')),
    file: (content: string | Buffer) => {
      const path = join(root, `${files++}.csv`);
      writeFileSync(path, content);
      return path;
    },
  };
}
