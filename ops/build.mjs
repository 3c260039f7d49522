// Installs and builds whatever is missing or stale, so that each npm script works alone in a fresh clone.
//   --force       build even if nothing changed
//   --no-install  npm is installing already (the `prepare` script)
//   --kernels     write compute/generated only
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundle } from './bundle.mjs';
import { emitDeclarations, emitModules } from './emit.mjs';
import { notices } from './notices.mjs';
import { packTensorFlow } from './tensorflow.mjs';

const SOURCES = ['cli', 'compute', 'connectors', 'dashboards', 'models', 'operators', 'pipelines', 'records'];
const SETTINGS = [
  'index.ts',
  'ops/build.mjs',
  'ops/bundle.mjs',
  'ops/emit.mjs',
  'ops/notices.mjs',
  'ops/tensorflow.mjs',
  'package-lock.json',
  'tsconfig.json',
];
const GENERATED = {
  'compute/generated/binary.ts': () => compileAssembly('compute/assembly'),
  'compute/generated/float32.ts': () => compileAssembly('compute/assembly/float32'),
  'compute/generated/tensorflow.ts': packTensorFlow,
};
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

/** The binary becomes a module, so that loading it needs no file access, in a worker or a bundle alike.
 * @param {string} folder */
async function compileAssembly(folder) {
  const { default: asc } = await import('assemblyscript/asc');
  let binary = '';
  const { error, stderr } = await asc.main(
    [`${folder}/index.ts`, '--config', `${folder}/asconfig.json`, '--outFile', 'kernels.wasm'],
    { writeFile: (_, contents) => void (binary = Buffer.from(contents).toString('base64')) },
  );
  if (error) throw new Error(`The kernels did not compile:\n${stderr.toString()}`);
  return `// Compiled from ${folder} by ops/build.mjs.\nexport const BINARY: string = '${binary}';\n`;
}

async function compileKernels() {
  mkdirSync('compute/generated', { recursive: true });
  for (const [file, generate] of Object.entries(GENERATED)) writeFileSync(file, await generate());
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const flags = process.argv.slice(2);

if (!flags.includes('--no-install') && !isInstalled())
  run('npm', ['ci', '--include=dev', '--ignore-scripts']);

const hash = sourceHash();
const fresh =
  [...Object.keys(GENERATED), STAMP].every((file) => existsSync(file)) &&
  readFileSync(STAMP, 'utf8') === hash;
if (flags.includes('--kernels')) {
  await compileKernels();
} else if (flags.includes('--force') || !fresh) {
  console.error('Building Tallyflow...');
  rmSync('dist', { recursive: true, force: true });
  // The bundler is a process of its own, so it works beside the compilers.
  const [bundled] = await Promise.all([bundle(), compileKernels().then(emitModules).then(emitDeclarations)]);
  writeFileSync('dist/THIRD-PARTY-NOTICES.txt', notices(bundled));
  chmodSync('dist/cli/main.js', 0o755);
  writeFileSync(STAMP, hash);
}
