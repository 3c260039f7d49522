import { defineConfig } from 'vitest/config';

const shared = { setupFiles: ['test/seed.ts'], testTimeout: 300_000 };

export default defineConfig({
  test: {
    // The default leaves a core idle, which on two cores doubles the time.
    maxWorkers: '100%',
    projects: [
      {
        test: {
          ...shared,
          name: 'quick',
          exclude: [
            '**/node_modules',
            'dist',
            'bench/.venv',
            'test/{data,services,browser,devices,install}',
            '**/*.slow.test.ts',
          ],
        },
      },
      {
        test: {
          ...shared,
          name: 'slow',
          include: ['**/*.slow.test.ts'],
          exclude: ['**/node_modules', 'bench/.venv'],
        },
      },
      { test: { ...shared, name: 'data', include: ['test/data/*.test.ts'] } },
      { test: { ...shared, name: 'browser', include: ['test/browser/*.test.ts'], fileParallelism: false } },
      { test: { ...shared, name: 'install', include: ['test/install/*.test.ts'], hookTimeout: 600_000 } },
      { test: { ...shared, name: 'devices', include: ['test/devices/*.test.ts'], hookTimeout: 300_000 } },
      {
        test: {
          ...shared,
          name: 'services',
          include: ['test/services/**/*.test.ts'],
          globalSetup: ['test/services/global-setup.ts'],
          fileParallelism: false,
          hookTimeout: 300_000,
        },
      },
    ],
  },
});
