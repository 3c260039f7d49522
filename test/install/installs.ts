// Installs the package as a user would, into empty folders, and runs what was installed.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

export const ROOT = dirname(fileURLToPath(new URL('../../package.json', import.meta.url)));

/** Runs a program to its end, with `node` on the path standing for the one given, and gives what it printed. */
export async function run(cwd: string, [program, ...args]: string[], node = process.execPath, more = {}) {
  // Neither this checkout's programs nor the settings of the script that runs the tests may help.
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local)|NODE_(ENV|PATH)|GIT_(DIR|INDEX|WORK))/.test(name),
  );
  const path = process.env.PATH!.split(delimiter).filter((folder) => !folder.startsWith(ROOT));
  const env = { ...Object.fromEntries(inherited), ...more, PATH: [dirname(node), ...path].join(delimiter) };
  try {
    return await promisify(execFile)(program, args, { cwd, env });
  } catch (error) {
    throw new Error(`${error.message}${error.stdout}`, { cause: error });
  }
}

/** The command as npm linked it. */
export const commandIn = (project: string): string => join(project, 'node_modules/.bin/tallyflow');

export async function install(project: string, args: string[], node = process.execPath): Promise<string> {
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
  await run(project, ['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args], node);
  return project;
}

/** This very Node if it has that major version, and otherwise the one in the npm package `node`. */
export async function nodeOf(major: number, scratch: string): Promise<string> {
  if (parseInt(process.versions.node) === major) return process.execPath;
  return join(await install(join(scratch, `node-${major}`), [`node@${major}`]), 'node_modules/node/bin/node');
}

export async function tarball(scratch: string): Promise<string> {
  const { stdout } = await run(ROOT, ['npm', 'pack', '--json', '--pack-destination', scratch]);
  return join(scratch, JSON.parse(stdout)[0].filename);
}

/** A repository whose one commit is the working tree, so that changes are checked before they are committed. */
export async function gitUrl(scratch: string): Promise<string> {
  const folder = join(scratch, 'tallyflow.git');
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgSign=false'];
  const git = ['git', ...settings.flatMap((each) => ['-c', each]), '--git-dir', folder, '--work-tree', ROOT];
  await run(scratch, ['git', 'init', '--quiet', '--bare', folder]);
  await run(ROOT, [...git, 'add', '--all']);
  await run(ROOT, [...git, 'commit', '--quiet', '--message', 'The working tree']);
  return `git+${pathToFileURL(folder)}`;
}

/** The installed package's own files, by name. */
export function filesOf(project: string): Map<string, string> {
  const folder = join(project, 'node_modules/tallyflow');
  const names = (readdirSync(folder, { recursive: true }) as string[])
    .filter((name) => !name.startsWith('node_modules') && statSync(join(folder, name)).isFile())
    .sort();
  return new Map(names.map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
}

export function digestsOf(project: string): string[] {
  const digest = (text: string) => createHash('sha256').update(text).digest('hex');
  return [...filesOf(project)].map(([name, text]) => `${name} ${digest(text)}`);
}
