// Installs and builds whatever is missing or stale, so that each npm script works alone in a fresh clone.
//   --force       build even if nothing changed
//   --no-install  npm is installing already (the `prepare` script)
//   --kernels     compile the WebAssembly kernels only
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundle } from './bundle.mjs';

const SOURCES = ['cli', 'compute', 'connectors', 'dashboards', 'models', 'operators', 'pipelines', 'records'];
const SETTINGS = [
  'index.ts',
  'ops/build.mjs',
  'ops/bundle.mjs',
  'package-lock.json',
  'tsconfig.json',
  'tsconfig.build.json',
];
const KERNELS = 'compute/generated/binary.ts';
const STAMP = 'dist/.sources';

/** @param {string} command @param {string[]} args */
function run(command, args) {
  const shell = process.platform === 'win32' && command === 'npm';
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2], shell });
  if (status !== 0) process.exit(status ?? 1);
}

function isInstalled() {
  const { dependencies, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  const names = Object.keys({ ...dependencies, ...devDependencies });
  return names.every((name) => existsSync(join('node_modules', name, 'package.json')));
}

function sourceHash() {
  const files = SOURCES.filter((folder) => existsSync(folder))
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, String(name))))
    .filter(
      (file) => /\.(tsx?|css)$/.test(file) && !file.endsWith('.test.ts') && !file.includes('generated'),
    );
  const hash = createHash('sha256');
  for (const file of [...SETTINGS.filter((name) => existsSync(name)), ...files.sort()]) {
    hash.update(file).update(readFileSync(file));
  }
  return hash.digest('hex');
}

/** The binary becomes a module, so that loading it needs no file access, in a worker or a bundle alike. */
async function compileKernels() {
  const { default: asc } = await import('assemblyscript/asc');
  let binary = '';
  const { error, stderr } = await asc.main(
    ['compute/assembly/index.ts', '--config', 'compute/assembly/asconfig.json', '--outFile', 'kernels.wasm'],
    { writeFile: (_, contents) => void (binary = Buffer.from(contents).toString('base64')) },
  );
  if (error) throw new Error(`The kernels did not compile:\n${stderr.toString()}`);
  mkdirSync('compute/generated', { recursive: true });
  writeFileSync(
    KERNELS,
    `// Compiled from compute/assembly by ops/build.mjs.\nexport const BINARY: string = '${binary}';\n`,
  );
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const flags = process.argv.slice(2);

if (!flags.includes('--no-install') && !isInstalled())
  run('npm', ['ci', '--include=dev', '--ignore-scripts']);

const hash = sourceHash();
const fresh = existsSync(KERNELS) && existsSync(STAMP) && readFileSync(STAMP, 'utf8') === hash;
if (flags.includes('--kernels')) {
  await compileKernels();
} else if (flags.includes('--force') || !fresh) {
  console.error('Building Tallyflow...');
  await compileKernels();
  rmSync('dist', { recursive: true, force: true });
  run(process.execPath, ['node_modules/typescript/bin/tsc', '--project', 'tsconfig.build.json']);
  await bundle();
  chmodSync('dist/cli/main.js', 0o755);
  writeFileSync(STAMP, hash);
}
