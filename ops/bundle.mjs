// Bundles the browser app. Run by itself, it rebuilds only that: node ops/bundle.mjs [FOLDER]
import { fileURLToPath } from 'node:url';

/**
 * The live app is split, so that a base map's library loads only when it is used. A report is one script.
 * Gives the source files that either holds code of.
 */
export async function bundle(outdir = 'dist/dashboards/public') {
  const { build } = await import('esbuild');
  /** @type {import('esbuild').BuildOptions} */
  const shared = {
    bundle: true,
    minify: true,
    target: 'es2022',
    outdir,
    logLevel: 'warning',
    metafile: true,
  };
  const results = await Promise.all([
    build({ ...shared, entryPoints: { app: 'dashboards/app/live.tsx' }, format: 'esm', splitting: true }),
    build({
      ...shared,
      entryPoints: { report: 'dashboards/app/report.tsx' },
      format: 'iife',
      external: ['maplibre-gl'],
    }),
  ]);
  return results
    .flatMap(({ metafile }) => Object.values(metafile?.outputs ?? {}))
    .flatMap(({ inputs }) => Object.keys(inputs).filter((file) => inputs[file].bytesInOutput > 0));
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await bundle(process.argv[2]);
