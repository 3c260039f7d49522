import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';

/**
 * What `fork` needs to run one of our modules, from the build or, in tests, from the sources.
 *
 * @param built its address from the module `base`, ending in `.js`. Write it out, as the build finds it by that.
 */
export function childEntry(built: string, base: string): { entry: string; execArgv: string[] } {
  const isSource = new URL(base).pathname.endsWith('.ts');
  const entry = fileURLToPath(new URL(isSource ? built.replace(/\.js$/, '.ts') : built, base));
  const execArgv = isSource ? ['--import', pathToFileURL(createRequire(entry).resolve('tsx')).href] : [];
  return { entry, execArgv };
}
