// Every command runs from the tarball and from a git URL on Node 20, and from the tarball on Node 22 and 24.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { standInProject } from '../devices/devices.js';
import { commandIn, digestsOf, filesOf, gitUrl, install, nodeOf, ROOT, run, tarball } from './installs.js';

const scratch = mkdtempSync(join(tmpdir(), 'tallyflow-install-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }), 60_000);

const { version, peerDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const OLDEST_RXJS = peerDependencies.rxjs.replace('^', '');
const example = (name) => join(ROOT, 'pipelines/examples', name);
const lines = (...path) =>
  readFileSync(join(...path), 'utf8')
    .trimEnd()
    .split('\n');
const packagesOf = (project): [string, { version: string; hasInstallScript?: boolean }][] =>
  Object.entries(JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8')).packages);

let node20: string;
let packed: string;

beforeAll(async () => {
  node20 = await nodeOf(20, scratch);
  // With --engine-strict, a dependency that wants a later Node fails the install.
  const args = ['--engine-strict', '--ignore-scripts', `rxjs@${OLDEST_RXJS}`, await tarball(scratch)];
  packed = await install(join(scratch, 'packed'), args, node20);
});

/** A new folder to work in, and the installed command run there. */
function workplace(project = packed, node = node20) {
  const folder = mkdtempSync(join(scratch, 'work-'));
  return { folder, tallyflow: (...args) => run(folder, [commandIn(project), ...args], node) };
}

/** Three steps of two zones. */
function writeCounts(folder) {
  const rows = ['time,hall,yard', '2024-05-01T09:00Z,9,1', '2024-05-01T10:00Z,6,4', '2024-05-01T11:00Z,2,8'];
  writeFileSync(join(folder, 'counts.csv'), `${rows.join('\n')}\n`);
}

describe('the package', () => {
  test('holds the build, its manual, its schemas and its notices, and nothing of this machine', () => {
    const files = filesOf(packed);
    const allowed =
      /^(README\.md|docs\/.*\.(md|png|svg)|package\.json|(schemas\/)?\w+\.schema\.json|dist\/.*\.(js|d\.ts|css|txt))$/;
    const unwanted = /\.test\.|(^|\/)(tests?|fixtures|bench|assembly)\//;
    expect([...files.keys()].filter((name) => !allowed.test(name) || unwanted.test(name))).toEqual([]);
    expect([...files].flatMap(([name, text]) => (text.includes(`${ROOT}/`) ? name : []))).toEqual([]);
    const pages = files.get('README.md')!.match(/(?<=\]\()docs\/[^)#]+/g);
    expect([...files.keys()]).toEqual(expect.arrayContaining(pages!));
    const notices = files.get('dist/THIRD-PARTY-NOTICES.txt');
    for (const name of ['preact', 'maplibre-gl', '@deck.gl/core', '@tensorflow/tfjs-backend-wasm']) {
      expect(notices).toContain(`\n${name} `);
    }
    // Some packages name one of these licences without holding its terms.
    expect(notices).toContain('Permission is hereby granted, free of charge');
    expect(notices).toContain('TERMS AND CONDITIONS FOR USE, REPRODUCTION, AND DISTRIBUTION');
  });

  test("brings no install script, and uses the user's RxJS", () => {
    const packages = packagesOf(packed);
    expect(packages.filter(([, { hasInstallScript }]) => hasInstallScript)).toEqual([]);
    const copies = packages.filter(([path]) => path.endsWith('node_modules/rxjs'));
    expect(copies.map(([, copy]) => copy.version)).toEqual([OLDEST_RXJS]);
  });

  test('answers --version and every --help with only the libraries that describe flags', async () => {
    /** V8's coverage lists every script that ran, however it was loaded. */
    async function answer(...args) {
      const record = mkdtempSync(join(scratch, 'loaded-'));
      const { stdout } = await run(packed, [commandIn(packed), ...args], node20, {
        NODE_V8_COVERAGE: record,
      });
      const urls = readdirSync(record).flatMap((name) =>
        JSON.parse(readFileSync(join(record, name), 'utf8')).result.map(({ url }) => url),
      );
      const libraries = urls.flatMap((url) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(url)?.[1] ?? []);
      expect([...new Set(libraries)].sort(), args.join(' ')).toEqual(['commander', 'tallyflow', 'zod']);
      expect(urls.filter((url) => url.includes('/dist/compute/'))).toEqual([]);
      return stdout;
    }
    expect(await answer('--version')).toBe(`${version}\n`);
    const listed = (await answer('--help')).split('Commands:')[1].match(/(?<=^ {2})(?!help)[a-z]+/gm)!;
    expect(listed).toEqual(expect.arrayContaining(['flows', 'classify', 'infer', 'demo', 'run']));
    for (const name of listed) expect(await answer(name, '--help')).toContain(`Usage: tallyflow ${name}`);
  });
});

async function expectDashboard(project, node) {
  const demo = spawn(node, [commandIn(project), 'demo', 'birds', '--port', '0'], { cwd: workplace().folder });
  const closed = once(demo, 'close');
  onTestFinished(() => void demo.kill('SIGKILL'));
  let printed = '';
  const base = await new Promise<string>((resolve, reject) => {
    demo.stderr.on('data', (data) => (printed += data));
    demo.stdout.on('data', (data) => {
      const url = /(http:\S+)\s/.exec((printed += data))?.[1];
      if (url) resolve(url);
    });
    void closed.then(() => reject(new Error(`the demo ended:\n${printed}`)));
  });
  async function get(path) {
    const response = await fetch(new URL(path, base));
    expect(response.status, path).toBe(200);
    return response.text();
  }
  const script = /<script[^>]* src="([^"]+)"/.exec(await get(''))![1];
  const chunks = (await get(script)).match(/(?<="\.\/)[\w-]+\.js(?=")/g)!;
  for (const name of ['app.css', ...new Set(chunks)]) await get(`assets/${name}`);
  expect(JSON.parse(await get('api/openapi.json')).paths).toHaveProperty(['/api/pipeline']);
  expect(await get('api/pipeline')).toContain('collectiveFilter');
  demo.kill('SIGTERM');
  await closed;
}

async function expectFlows(project, node) {
  const { folder, tallyflow } = workplace(project, node);
  writeCounts(folder);
  await tallyflow('flows', 'counts.csv', '--out', '.');
  expect(lines(folder, 'occupancy.csv')).toHaveLength(1 + 3 * 2);
  expect(readFileSync(join(folder, 'report.html'), 'utf8')).toContain('<script');
}

/** It trains in a worker. */
async function expectClasses(project, node) {
  const { folder, tallyflow } = workplace(project, node);
  const [nodes, edges] = [example('shops/nodes.csv'), example('shops/edges.csv')];
  await tallyflow('classify', '--nodes', nodes, '--edges', edges, '--method', 'gcn', '--out', '.');
  expect(lines(folder, 'predictions.csv')).toHaveLength(lines(nodes).length);
}

async function expectCauses(project, node) {
  const { folder, tallyflow } = workplace(project, node);
  const [model, evidence] = [example('server-room/causes.yaml'), example('server-room/alarms.csv')];
  await tallyflow('infer', model, '--evidence', evidence, '--out', '.');
  expect(lines(folder, 'marginals.csv')).toContainEqual(expect.stringMatching(/^cooling failed,on,0\.\d/));
}

/** It has a task in a worker, and its checkpoints in the store, which is native code. */
async function expectPipeline(project, node) {
  const { folder, tallyflow } = workplace(project, node);
  await tallyflow('init');
  await tallyflow('run', 'pipeline.yaml');
  expect(lines(folder, 'out/occupancy.csv')).toHaveLength(lines(folder, 'counts.csv').length);
  expect(readdirSync(join(folder, 'state'))).not.toEqual([]);
  return folder;
}

/** A device is a child process behind a worker. The stand-in leaves a mark when that process loads it. */
async function expectDevice(project, node) {
  const folder = standInProject(`backend.isUsingGpuDevice = true;
    require('node:fs').writeFileSync('loaded-by', process.version);`);
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeCounts(folder);
  await run(folder, [commandIn(project), 'flows', 'counts.csv', '--device', 'cuda', '--out', '.'], node);
  expect(lines(folder, 'occupancy.csv')).toHaveLength(1 + 3 * 2);
  return lines(folder, 'loaded-by')[0];
}

async function expectProgram(project, settings) {
  cpSync(join(import.meta.dirname, 'consumer.ts'), join(project, 'consumer.ts'));
  const strict = { strict: true, noUncheckedIndexedAccess: true, skipDefaultLibCheck: true };
  const compilerOptions = { ...strict, target: 'ES2022', ...settings };
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['consumer.ts'] }));
  await run(project, ['node', join(ROOT, 'node_modules/typescript/bin/tsc')]);
  await expectCompiled(project, node20);
}

async function expectCompiled(project, node) {
  const { stdout } = await run(project, ['node', 'consumer.js'], node);
  expect(JSON.parse(stdout)).toEqual({ isOurObservable: true, last: [30, 70], leak: '0.800' });
}

describe('from the tarball, on Node 20', () => {
  test('the demo serves its dashboard', () => expectDashboard(packed, node20));
  test('flows runs', () => expectFlows(packed, node20));
  test('classify runs', () => expectClasses(packed, node20));
  test('infer runs', () => expectCauses(packed, node20));
  test('init writes a pipeline that runs', () => expectPipeline(packed, node20));
  test("a strict program compiles without the browser's types, and runs", () =>
    expectProgram(packed, {
      module: 'NodeNext',
      lib: ['ES2022'],
      types: ['node'],
      typeRoots: [join(ROOT, 'node_modules/@types')],
    }));
});

describe('from a git URL', () => {
  let cloned: string;
  beforeAll(async () => void (cloned = await install(join(scratch, 'cloned'), [await gitUrl(scratch)])));

  test("the files are the tarball's", () => expect(digestsOf(cloned)).toEqual(digestsOf(packed)));
  test('the demo serves its dashboard', () => expectDashboard(cloned, node20));
  test('flows runs', () => expectFlows(cloned, node20));
  test('classify runs', () => expectClasses(cloned, node20));
  test('infer runs', () => expectCauses(cloned, node20));
  test("a strict program compiles for a bundler without Node's types, and runs", () =>
    expectProgram(cloned, { module: 'ESNext', moduleResolution: 'bundler', types: [] }));
});

describe.each([22, 24])('on Node %i', (major) => {
  let node: string;
  beforeAll(async () => void (node = await nodeOf(major, scratch)));

  test('a pipeline runs, and Node 20 resumes from its state', async () => {
    const folder = await expectPipeline(packed, node);
    const { stderr } = await run(folder, [commandIn(packed), 'run', 'pipeline.yaml'], node20);
    expect(stderr).toContain('resuming from the last checkpoint');
    expect(stderr).not.toContain('dropped');
  });
  test('infer runs', () => expectCauses(packed, node));
  test('the program that was compiled above runs', () => expectCompiled(packed, node));
  test('a device computes', async () => expect(await expectDevice(packed, node)).toMatch(`v${major}.`));
  test('the demo serves its dashboard', () => expectDashboard(packed, node));
  test('classify runs', () => expectClasses(packed, node));
});
