import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { runCommand } from '../cli/program.js';
import { readGraph } from '../pipelines/classify/read.js';
import { runClassify } from '../pipelines/classify/run.js';
import { csvCell, unescapeFormula } from '../records/csv-cell.js';
import { scratchFiles } from './scratch-files.js';

const scratch = scratchFiles();
const [NODES, EDGES] = ['id,label\na,x\nb,y\nc,\n', 'source,target\na,b\n'];

function files(nodes = NODES, edges = EDGES) {
  const folder = scratch.folder();
  const paths = {
    nodes: join(folder, 'nodes.csv'),
    edges: join(folder, 'edges.csv'),
    out: join(folder, 'out'),
  };
  writeFileSync(paths.nodes, nodes);
  writeFileSync(paths.edges, edges);
  return paths;
}

async function classify({ nodes, edges, out }, ...flags: string[]) {
  let [stdout, stderr] = ['', ''];
  const code = await runCommand(['classify', '--nodes', nodes, '--edges', edges, '--out', out, ...flags], {
    stdout: { write: (text) => (stdout += text) },
    stderr: { write: (text) => (stderr += text) },
  });
  const rows = (name: string) => parse(readFileSync(join(out, `${name}.csv`)), { columns: true });
  return { code, stdout, stderr, rows };
}

async function read(nodes?: string, edges?: string) {
  const warnings: string[] = [];
  const reading = await readGraph(files(nodes, edges), { onWarning: (text) => warnings.push(text) });
  return { ...reading, problem: reading.snapshot.problem, warnings: warnings.join('\n') };
}

describe('bad input', () => {
  it.each([
    [NODES, `${EDGES}c,d\n`, 'edges.csv, line 3: there is no node "d"'],
    [`${NODES}a,y\n`, EDGES, 'nodes.csv, line 5: the id "a" is already on line 2'],
    ['id,label\na,x\nb,x\n', EDGES, 'nodes.csv: every label is "x"'],
    ['id,label\na,\nb,\n', EDGES, 'nodes.csv: no node has a label'],
    ['id,label,split\na,x,test\nb,y,test\n', EDGES, 'no node outside the test split has a label'],
    ['id,label,split\na,x,tset\n', EDGES, 'line 2: the split must be'],
    ['id,label,size\na,x,big\nb,y,2\n', EDGES, 'line 2: "big" in the column "size" is not a number'],
    ['id,label,size\na,x,15%\nb,y,25%\n', EDGES, 'line 2: "15%" in the column "size"'],
    ['id,label,size\na,x,1\nb,y,1e999\n', EDGES, 'line 3: the feature "size" must be a number'],
    ['id,label,test_mask\na,x,1\n', EDGES, 'line 1: the column "test_mask" would be read as a feature'],
    ['id,label,features\na,x,1:2 3:x\n', EDGES, 'line 2: cannot read the feature "3:x"'],
    ['id,label,features\na,x,1:2;3:4\n', EDGES, 'line 2: cannot read the feature "1:2;3:4"'],
    ['id,label,features\na,x,1:2 1:3\n', EDGES, 'line 2: the feature "1" is given twice'],
    [NODES, 'source,target,weight\na,b,-1\n', 'line 2: the weight is negative'],
    [NODES, 'source,target,weight\na,b,0\n', 'line 2: the weight must be above 0'],
    [NODES, 'a,b\nb,c\n', 'line 1: missing column "source"'],
    [NODES, 'source target\na b\n', 'spaces do not separate cells'],
    [NODES, 'source,target\na,Total\n', 'line 2: there is no node "Total"'],
    ['id,label\n1,x\n2,y\n', 'source,target\n1.0,2\n', 'ids are text, so write it as "1" in both files'],
    [NODES, '', 'edges.csv: there are no edges, and the nodes have no features'],
  ])('%j with %j is refused', async (nodes, edges, message) => {
    const paths = files(nodes, edges);
    expect(await classify(paths)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
    expect(existsSync(paths.out)).toBe(false);
  });

  it.each([
    '--ignore-columns label',
    '--method svm',
    '--seed 0.5',
    '--certify exact',
    '--certify-most 3',
    '--ignore-columns absent',
  ])('%s is bad usage', async (flags) => expect((await classify(files(), ...flags.split(' '))).code).toBe(2));
});

describe('reading', () => {
  it('keeps a row that looks like a total or a remark if an edge names it', async () => {
    const { nodes, edges, notes } = await read(
      'id,label\n1,x\n2,y\nSource: A,\nTotal,\n# made by hand\n',
      '# FromNodeId\tToNodeId\n1\tSource: A\n2\tTotal\nTotal\t1\n',
    );
    expect([nodes.map(({ id }) => id), edges.count]).toEqual([['1', '2', 'Source: A', 'Total'], 3]);
    expect([...notes.nodes]).toEqual(['line 6 was left out as a remark: "# made by hand"']);
  });

  it('loses no edge to the header when columns are given by number', async () => {
    const count = async (edges: string, more = {}) =>
      (await readGraph({ ...files(NODES, edges), read: { sourceColumn: '1', targetColumn: '2', ...more } }))
        .edges.count;
    await expect(count('a,b\nb,c\n')).rejects.toThrow('line 1: cannot tell whether "a,b" is the header');
    await expect(count('u,v\na,b\nfrom,c\nb,c\n')).rejects.toThrow('line 3: cannot tell');
    expect(await count('u,v\na,b\nb,c\n', { headerLine: 1 })).toBe(2);
  });

  it('leaves out columns of text, empty ones and row numbers, without a trace', async () => {
    const { problem, warnings } = await read(',id,label,name,blank\n0,a,x,Ann,\n1,b,y,,\n2,c,,Cy,\n');
    expect(problem).toEqual((await read()).problem);
    expect(warnings).toContain('not used: "name", "blank"');
  });

  it('leaves out an index only if it counts the rows', async () => {
    const { features, notes } = await read('index,id,label,row\n0,a,x,7\n1,b,y,2\n');
    expect([features.columns, [...notes.nodes]]).toEqual([['row'], ['left out (row numbers): "index"']]);
  });

  it('gives a flag only to the file that it fits', async () => {
    const read = { headerLine: 2, sheet: 'x' };
    const { edges, notes } = await readGraph({ ...files(`Title\n${NODES}`, `${EDGES}b,c\n`), read });
    expect(edges.count).toBe(2);
    expect([...notes.edges].join()).toMatch(/without --header-line.*no workbook/);
  });

  it.each([{}, { sheet: 'Nodes' }])('finds both tables in one workbook: %j', async (read) => {
    const book = fileURLToPath(new URL('formats/graph.xlsx', import.meta.url));
    const { nodes, edges } = await readGraph({ nodes: book, edges: book, read });
    expect([nodes.length, edges.count]).toEqual([2, 1]);
  });

  it('counts an edge once, at its largest weight, and takes a file without edges', async () => {
    const { problem, edges } = await read(NODES, 'source,target,weight\na,b,3\nb,a,2\nc,c,1\n');
    expect([[...problem.graph.degrees], edges]).toEqual([
      [3, 3, 0],
      { count: 1, repeats: 1, loops: 1, weighted: true },
    ]);
    expect((await read('id,label,size\na,x,1\nb,y,2\n', 'source,target\n')).warnings).toContain('no edges');
  });

  it('warns of labels and rows that may not mean what they say', async () => {
    const { warnings } = await read('id,label\na,1\nb,1.0\nTotal,\nc,?\n', 'source,target,weight\na,b,\n');
    for (const part of ['"1.0" and "1"', 'line 4: "Total"', 'line 5: "?"', 'line 2: this edge'])
      expect(warnings).toContain(part);
  });

  it('gives the model the same problem whatever the test split is labelled, and trains on val', async () => {
    const problemOf = async (label: string) =>
      (await read(`id,label,split,trusted\nt,${label},test,true\na,x,train,\nb,y,val,\n`)).problem;
    const problem = await problemOf('');
    expect([...problem.labels.given]).toEqual([-1, 0, 1]);
    for (const label of ['x', 'y', 'z']) expect(await problemOf(label)).toEqual(problem);
  });

  it('reads back any id that it would write', async () => {
    const id = fc
      .string({ unit: fc.constantFrom(...'=+-@\'",\n0.e1é🚲'), minLength: 1 })
      .filter((text) => text === text.trim());
    await fc.assert(
      fc.asyncProperty(fc.uniqueArray(id, { minLength: 2 }), async (ids) => {
        const nodes = ids.map((one, k) => `${csvCell(one)},${k % 2}\n`).join('');
        const { snapshot } = await read(
          `id,label\n${nodes}`,
          `source,target\n${ids.slice(0, 2).map(csvCell)}\n`,
        );
        expect(snapshot.ids).toEqual(ids);
      }),
      { numRuns: 20 },
    );
  });
});

it('classifies two cliques in the order of the file, and lists the labels that are wrong', async () => {
  const ids = ['=1+1', '007', 'a,"b"', ...Array.from({ length: 37 }, (_, k) => `n${40 - k}`)];
  const truth = ids.map((_, k) => (k % 2 ? '1.50' : '@home'));
  const given = truth.map((label, k) => (k === 0 || k === 28 ? truth[1] : k < 30 ? label : ''));
  const rows = ids.map((id, k) => [id, given[k], k >= 26 ? 'test' : '', `w${k % 2}:1`].map(csvCell));
  const edges = ids.flatMap((a, i) =>
    ids.filter((_, j) => j < i && (i - j) % 2 === 0).map((b) => [a, b].map(csvCell)),
  );
  const paths = files(`id,label,split,features\n${rows.join('\n')}`, `source,target\n${edges.join('\n')}`);
  const run = await classify(paths, '--method', 'diffusion', '--certify', '--certify-samples', '50');
  expect(run.code, run.stderr).toBe(0);

  const predictions = run.rows('predictions');
  expect(Object.keys(predictions[0])).toEqual(['id', 'label', 'confidence', 'suspect']);
  expect(predictions.map(({ id, label, suspect }) => [...[id, label].map(unescapeFormula), suspect])).toEqual(
    // The first node's wrong label is evidence too, so it may keep it.
    ids.map((id, k) => [id, k === 0 ? expect.any(String) : truth[k], String(k === 0 || k === 28)]),
  );
  expect(run.rows('suspects')).toMatchObject([0, 28].map(() => ({ given: '1.50' })));
  expect(run.rows('certificates')).toHaveLength(40);
  expect(run.rows('certificates')[1]).toMatchObject({
    id: '007',
    kind: 'smoothed',
    graphVersion: expect.stringMatching(/^sha256:/),
  });
  expect(run.stdout).toContain('accuracy 75.0% on the 4 labels of the test split');
});

it('stops in the middle of training, and publishes nothing', async () => {
  const [paths, stop] = [files(), new AbortController()];
  const running = runClassify(
    { ...paths, method: 'gcn', seed: 1, set: ['epochs=1e9'] },
    {
      signal: stop.signal,
      onActivity: (doing) => doing.startsWith('training') && stop.abort(new Error('stopped')),
    },
  );
  await expect(running).rejects.toThrow('stopped');
  expect(readdirSync(paths.out)).toEqual([]);
});
