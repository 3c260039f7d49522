import { defineConfig } from 'vitest/config';

const shared = { setupFiles: ['test/seed.ts'], testTimeout: 300_000 };

export default defineConfig({
  test: {
    projects: [
      {
        test: { ...shared, name: 'quick', exclude: ['**/node_modules', 'dist', 'bench/.venv', 'test/data'] },
      },
      { test: { ...shared, name: 'data', include: ['test/data/*.test.ts'] } },
    ],
  },
});
