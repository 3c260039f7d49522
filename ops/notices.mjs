// The licences of other projects' code that is copied into dist, as those licences require.
import { readdirSync, readFileSync } from 'node:fs';

/** Compiled in, so that no bundle lists them: the kernels' standard library, and what ops/tensorflow.mjs packs. */
const COMPILED_IN = ['assemblyscript', '@tensorflow/tfjs-backend-wasm', '@tensorflow/tfjs-core'];

const INTRODUCTION = `Tallyflow's dashboard and kernels hold code of the packages below, each under its own licence.
The parts of TensorFlow.js (Copyright Google LLC) are changed so that loading them registers nothing.`;

/** @param {string} folder */
function notice(folder) {
  const { name, version, license, author } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|copying|notice)/i.test(file))
    .sort()
    .map((file) => readFileSync(`${folder}/${file}`, 'utf8').trim());
  if (texts.length === 0) {
    if (!license) throw new Error(`${name} is bundled, but names no licence.`);
    const by = author ? ` (${author.name ?? author})` : '';
    texts.push(
      `Under the ${license} licence${by}, whose terms are in this file. It ships no text of its own.`,
    );
  }
  return [`${name} ${version}`, ...texts].join('\n\n');
}

/** @param {string[]} bundled the files that went into the bundles */
export function notices(bundled) {
  const folders = new Set([
    ...COMPILED_IN.map((name) => `node_modules/${name}`),
    ...bundled.flatMap((file) => /^(?:.*\/)?node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []),
  ]);
  const sections = [...folders].map(notice).sort();
  return `${[INTRODUCTION, ...sections].join(`\n\n${'='.repeat(80)}\n`)}\n`;
}
