// Holds README.md and docs/ to the built product, so build first, as `npm run test:slow` does.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import ts from 'typescript';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { parse, stringify } from 'yaml';
import { completed } from './docs/fragments.js';
import { GIVENS } from './docs/givens.js';
import { blocksIn, commandsOf, PAGES, ROOT } from './docs/pages.js';
import { scratchFiles } from './scratch-files.js';

// Required, so that Node loads the build as it is, and Vitest does not transform it.
const { runCommand } = createRequire(import.meta.url)('../dist/cli/program.js');
const scratch = scratchFiles();
const read = (path) => readFileSync(join(ROOT, path), 'utf8');
afterEach(() => {
  process.chdir(ROOT);
  vi.unstubAllEnvs();
});

async function tallyflow(...args) {
  let output = '';
  const stream = { write: (text) => (output += text) };
  const code = await runCommand(args, { stdout: stream, stderr: stream });
  expect(code, `tallyflow ${args.join(' ')}\n${output}`).toBe(0);
  return output;
}

/** Enters a fresh project that has the package, the examples, and samples under the names that the manual uses. */
function enterProject() {
  const folder = scratch.folder();
  const examples = join(folder, 'pipelines/examples');
  const filter = (path) => !/[\\/](out|state)$/.test(path);
  cpSync(join(ROOT, 'pipelines/examples'), examples, { recursive: true, filter });
  for (const name of ['cold-store', 'server-room', 'shops', 'venue'])
    cpSync(join(examples, name), folder, { recursive: true });
  process.chdir(folder);
  mkdirSync('node_modules');
  symlinkSync(ROOT, 'node_modules/tallyflow');
  symlinkSync(join(ROOT, 'node_modules/rxjs'), 'node_modules/rxjs');
  cpSync('zones.csv', 'places.csv');
  for (const name of ['past.csv', 'today.csv']) cpSync('counts.csv', name);
  writeFileSync('survey.csv', 'id,label\nbar,nightlife\n');
  const geometry = { type: 'Polygon', coordinates: JSON.parse('[[[0,0],[9,0],[9,9],[0,0]]]') };
  const features = [{ type: 'Feature', properties: { zone: 'bar' }, geometry }];
  writeFileSync('districts.geojson', JSON.stringify({ type: 'FeatureCollection', features }));
  for (const { code } of blocksIn('js')) writeFileSync(/^\/\/ (\S+)/.exec(code)[1], code);
  return folder;
}

const flagsIn = (text) => text.match(/(?<![\w-])--[a-z][\w-]*/g) ?? [];

/** What can be known of a command without running it. */
async function expectKnown([program, ...args]) {
  if (program === 'tallyflow') {
    const help = await tallyflow(...args, '--help');
    if (/^[a-z]/.test(args[0] ?? '')) expect(help).toContain(`Usage: tallyflow ${args[0]}`);
    expect(flagsIn(help)).toEqual(expect.arrayContaining(flagsIn(args.join(' '))));
  } else if (program === 'npm' && args[0] === 'run') {
    expect(Object.keys(JSON.parse(read('package.json')).scripts)).toContain(args[1]);
    for (const suite of args[1] === 'bench' ? args.slice(3) : [])
      if (suite !== 'NAME') expect(read('bench/main.ts')).toMatch(new RegExp(`^ +'?${suite}'?[,:]`, 'm'));
  }
  for (const path of [program, ...args].filter((word) => word.startsWith('ops/')))
    expect(existsSync(join(ROOT, path)), path).toBe(true);
}

describe('the prose', () => {
  it.each(PAGES)('$path links to pages and headings that exist', ({ path, links }) => {
    const broken = links.filter((link) => {
      if (/^https?:/.test(link)) return false;
      const [file, anchor] = link.split('#');
      const target = file ? join(dirname(path), file) : path;
      if (!anchor) return !existsSync(join(ROOT, target));
      return !PAGES.find((page) => page.path === target)?.anchors.has(anchor);
    });
    expect(broken).toEqual([]);
  });

  it('leads from the README to every page', () => {
    const reached = new Set(['README.md']);
    for (const path of reached)
      for (const link of PAGES.find((page) => page.path === path)?.links ?? [])
        reached.add(join(dirname(path), link.split('#')[0]));
    expect(PAGES.map(({ path }) => path).filter((path) => !reached.has(path))).toEqual([]);
  });

  it('names only source files, flags and scripts that exist', async () => {
    const commands = [...(await tallyflow('--help')).matchAll(/^ {2}(?!help)([a-z]+) /gm)];
    const helps = await Promise.all(commands.map(([, name]) => tallyflow(name, '--help')));
    const flags = new Set([...flagsIn(helps.join()), '--version']);
    const source =
      /^(bench|cli|compute|connectors|dashboards|models|operators|ops|pipelines|records|test)\/[\w/.-]*$/;
    for (const { path, spans } of PAGES) {
      for (const span of spans) {
        if (source.test(span) && span !== 'bench/.venv')
          expect.soft(existsSync(join(ROOT, span)), `${path}: ${span}`).toBe(true);
        if (span.startsWith('--'))
          expect
            .soft(
              flagsIn(span).filter((flag) => !flags.has(flag)),
              path,
            )
            .toEqual([]);
        if (span.includes('npm run ')) await expectKnown(commandsOf(span)[0]);
      }
    }
  });

  it('has no block in a language that goes unchecked', () => {
    const known = new Set(blocksIn('sh', 'yaml', 'ts', 'js', 'text', 'csv', 'json', ''));
    expect(PAGES.flatMap(({ blocks }) => blocks).filter((block) => !known.has(block))).toEqual([]);
  });
});

describe('the blocks', () => {
  it.each(blocksIn('sh'))('$place has commands that work', async ({ code, runs }) => {
    if (runs) enterProject();
    for (const [program, ...args] of commandsOf(code)) {
      if (!runs) await expectKnown([program, ...args]);
      else if (program === 'cd') process.chdir(args[0]);
      else {
        expect(program, 'a block that cannot run here needs <!-- not run: REASON -->').toBe('tallyflow');
        await tallyflow(...args);
      }
    }
  });

  // The reference's examples are single entries, which ops/reference.test.ts checks.
  const yaml = blocksIn('yaml').filter(({ page }) => page !== 'docs/reference.md');
  it.each(yaml)('$place is a sound pipeline or model', async ({ code }) => {
    enterProject();
    vi.stubEnv('INFLUX_URL', 'http://127.0.0.1:8086');
    vi.stubEnv('WEBHOOK_URL', 'http://127.0.0.1:9000');
    vi.stubEnv('WEBHOOK_SECRET', `whsec_${Buffer.alloc(32, 7).toString('base64')}`);
    vi.stubEnv('DASHBOARD_TOKEN', 'a-long-token-for-the-manual');
    const value = parse(code);
    writeFileSync('block.yaml', value.causes ? code : stringify(completed(value)));
    // `check` opens no source, sink or port.
    await (value.causes
      ? tallyflow('infer', 'block.yaml', '--out', 'out')
      : tallyflow('check', 'block.yaml'));
  });

  it('has TypeScript that compiles strictly, and runs', async () => {
    const folder = enterProject();
    const examples = blocksIn('ts').map(({ page, place, code, runs }) => {
      const name = place.replace(/\W/g, '-');
      writeFileSync(`${name}.mts`, `${GIVENS[page] ?? ''}\n${code}`);
      return { name, runs };
    });
    const program = ts.createProgram(
      examples.map(({ name }) => join(folder, `${name}.mts`)),
      {
        strict: true,
        skipLibCheck: true,
        module: ts.ModuleKind.NodeNext,
        target: ts.ScriptTarget.ES2023,
        lib: ['lib.es2023.d.ts'],
        types: ['node'],
        typeRoots: [join(ROOT, 'node_modules/@types')],
      },
    );
    const host = { getCurrentDirectory: () => folder, getCanonicalFileName: String, getNewLine: () => '\n' };
    expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host)).toBe('');
    program.emit();

    // One process for all, since loading the package costs more than any example.
    const imports = examples.filter(({ runs }) => runs).map(({ name }) => `await import('./${name}.mjs');`);
    writeFileSync('all.mjs', imports.join('\n'));
    const { stdout } = await promisify(execFile)(process.execPath, ['all.mjs'], { timeout: 200_000 });
    expect(stdout).toMatch(/from: 'hall', to: 'bar'/);
    expect(stdout).toMatch(/^forge office$/m);
    expect(stdout).toMatch(/^0\.31[23]/m);
    expect(readFileSync('occupancy.csv', 'utf8')).toMatch(/^time,zone,count,lower,upper\n2025/);
  });
});
