// Writes dist's modules and declarations: those that the package's entry points reach, and no others.
// Nothing is type-checked here, as `npm run typecheck` does that.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, posix } from 'node:path';

/** A module's relative address in quotes: an import, or the entry of a worker or child process. */
const ADDRESS = /["'](\.\.?\/[\w./-]+)\.js["']/g;

/**
 * Translates these sources, then those that the translations name, and so on.
 * @param {string[]} entries @param {string} extension @param {(source: string) => Promise<string> | string} translate
 */
async function emitReached(entries, extension, translate) {
  const seen = new Set();
  /** @param {string} source @returns {Promise<void>} */
  async function visit(source) {
    if (seen.has(source)) return;
    seen.add(source);
    const text = await translate(source);
    const target = join('dist', source.replace(/\.ts$/, extension));
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, text);
    const named = [...text.matchAll(ADDRESS)].map(([, name]) => posix.join(source, '..', `${name}.ts`));
    await Promise.all(named.filter((file) => existsSync(file)).map(visit));
  }
  await Promise.all(entries.map(visit));
}

export async function emitModules() {
  const { transform } = await import('esbuild');
  const tsconfigRaw = readFileSync('tsconfig.json', 'utf8');
  await emitReached(['index.ts', 'cli/main.ts'], '.js', async (sourcefile) => {
    const source = readFileSync(sourcefile, 'utf8');
    return (await transform(source, { loader: 'ts', target: 'node20', sourcefile, tsconfigRaw })).code;
  });
}

export async function emitDeclarations() {
  // An import would first scan the compiler's 9 MB for names to export.
  const ts = /** @type {typeof import('typescript')} */ (createRequire(import.meta.url)('typescript'));
  const { compilerOptions } = JSON.parse(readFileSync('tsconfig.json', 'utf8'));
  const { options } = ts.convertCompilerOptionsFromJson(
    {
      ...compilerOptions,
      declaration: true,
      stripInternal: true,
      emitDeclarationOnly: true,
      noCheck: true,
      newLine: 'lf',
    },
    process.cwd(),
  );
  const host = {
    ...ts.createCompilerHost(options),
    jsDocParsingMode: ts.JSDocParsingMode.ParseForTypeErrors,
  };
  const program = ts.createProgram(['index.ts'], options, host);
  await emitReached(['index.ts'], '.d.ts', (source) => {
    const file = program.getSourceFile(source);
    if (!file) throw new Error(`A declaration names ${source}, which index.ts does not reach.`);
    let text = '';
    const { diagnostics } = program.emit(file, (_, written) => void (text = written));
    if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, host));
    return text;
  });
}
