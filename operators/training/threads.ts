import { Worker, type WorkerOptions } from 'node:worker_threads';

/** Starts the module at this address. Run from source it is TypeScript, which a worker needs a loader for. */
export function spawn(module: URL | string, options: WorkerOptions = {}): Worker {
  const href = String(module);
  if (!new URL(import.meta.url).pathname.endsWith('.ts') || !href.endsWith('.js'))
    return new Worker(new URL(href), { ...options, execArgv: [] });
  const entry = JSON.stringify(href.replace(/\.js$/, '.ts'));
  const code = `import('tsx/esm/api').then(({ tsImport }) => tsImport(${entry}, ${entry}))`;
  return new Worker(code, { ...options, eval: true, execArgv: [] });
}
