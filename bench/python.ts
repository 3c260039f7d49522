import { execFileSync, spawn } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

const BENCH = fileURLToPath(new URL('.', import.meta.url));
const VENV = join(BENCH, '.venv');
const WINDOWS = process.platform === 'win32';
const PYTHON = join(VENV, WINDOWS ? 'Scripts/python.exe' : 'bin/python');

/** A running script from bench/peers. */
export interface Peer {
  /** The versions, BLAS kernel and threads that it really runs on. */
  readonly description: string;
  call<T>(name: string, parameters: object): Promise<T>;
}

function install(list: string): void {
  const [requirements, stamp] = [join(BENCH, list), join(VENV, list.replace('requirements', 'installed'))];
  const wanted = readFileSync(requirements, 'utf8');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return;
  console.error(`Installing bench/${list} in bench/.venv...`);
  try {
    execFileSync(WINDOWS ? 'python' : 'python3', ['-m', 'venv', VENV], { stdio: ['ignore', 2, 2] });
    execFileSync(PYTHON, ['-m', 'pip', 'install', '-qr', requirements], { stdio: ['ignore', 2, 2] });
  } catch (cause) {
    throw new Error('The peers did not install. They need Python 3.11 or later, with venv.', { cause });
  }
  writeFileSync(stamp, wanted);
}

/** One thread, and no setting that would keep OpenBLAS from choosing its best kernel. */
function environment(): NodeJS.ProcessEnv {
  const limits = {
    OPENBLAS_NUM_THREADS: '1',
    OMP_NUM_THREADS: '1',
    MKL_NUM_THREADS: '1',
    VECLIB_MAXIMUM_THREADS: '1',
  };
  return { ...process.env, ...limits, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };
}

/**
 * Keeps a peer running during `use`, so that its turns can alternate with ours. It times itself.
 * `extras` are the requirements files that only this peer needs.
 */
export async function withPeer<T>(
  script: string,
  use: (peer: Peer) => Promise<T>,
  extras: readonly string[] = [],
): Promise<T> {
  for (const list of ['requirements.txt', ...extras]) install(list);
  const child = spawn(PYTHON, [join(BENCH, 'peers', script)], {
    env: environment(),
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  async function answer<A>(): Promise<A> {
    const line = await lines.next();
    if (line.done) throw new Error(`The peer ${script} stopped without answering.`);
    return JSON.parse(line.value);
  }
  const asLists = (_: string, value: unknown): unknown =>
    value instanceof Float64Array || value instanceof Float32Array || value instanceof Int32Array
      ? [...value]
      : value;
  try {
    return await use({
      description: await answer(),
      call(name, parameters) {
        child.stdin.write(`${JSON.stringify([name, parameters], asLists)}\n`);
        return answer();
      },
    });
  } finally {
    child.stdin.end();
  }
}
