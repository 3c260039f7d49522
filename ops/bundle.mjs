// Bundles the browser app. Run by itself, it rebuilds only that: node ops/bundle.mjs [FOLDER]
import { fileURLToPath } from 'node:url';

/** The live app is split, so that a base map's library loads only when it is used. A report is one script. */
export async function bundle(outdir = 'dist/dashboards/public') {
  const { build } = await import('esbuild');
  /** @type {import('esbuild').BuildOptions} */
  const shared = { bundle: true, minify: true, target: 'es2022', outdir, logLevel: 'warning' };
  await Promise.all([
    build({ ...shared, entryPoints: { app: 'dashboards/app/live.tsx' }, format: 'esm', splitting: true }),
    build({
      ...shared,
      entryPoints: { report: 'dashboards/app/report.tsx' },
      format: 'iife',
      external: ['maplibre-gl'],
    }),
  ]);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await bundle(process.argv[2]);
