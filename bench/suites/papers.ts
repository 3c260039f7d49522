// PAPERS=gbpn,spn npm run bench -- papers runs only those. The graphs are read from TALLYFLOW_DATA.
import type { Row, Suite } from '../report.js';

/** Loaded on demand, so that the other suites do not carry TensorFlow.js. */
const PAPERS = new Map<string, () => Promise<{ default: () => Promise<Row[]> }>>([
  ['brgcl', () => import('../papers/brgcl.js')],
  ['lnp', () => import('../papers/lnp.js')],
  ['dog', () => import('../papers/dog.js')],
  ['gbpn', () => import('../papers/gbpn.js')],
  ['spn', () => import('../papers/spn.js')],
  ['ppnp', () => import('../papers/ppnp.js')],
]);

const COLUMNS = ['Method', 'Data', 'Protocol', 'Ours', 'Our GCN', 'Published', 'Published GCN', 'Runs'];

export const papers: Suite = async () => {
  const names = process.env.PAPERS?.match(/[^\s,]+/g) ?? [...PAPERS.keys()];
  const chosen = names.map((name) => {
    const load = PAPERS.get(name);
    if (load) return load;
    throw new Error(
      `There is no paper ${JSON.stringify(name)}. Choose from: ${[...PAPERS.keys()].join(', ')}.`,
    );
  });
  const rows: Row[] = [];
  for (const load of chosen) rows.push(...(await (await load()).default()));
  return {
    about:
      "Test accuracy of each method under its paper's protocol, beside our GCN under the same one. Protocols " +
      'differ, so compare within a row. docs/classes/methods.md says what was scaled down.',
    rows: rows.map((row) => Object.fromEntries(COLUMNS.map((column) => [column, row[column] ?? '']))),
  };
};
