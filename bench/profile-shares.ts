/** What is read here of a `.cpuprofile` file. */
export interface Profile {
  readonly nodes: readonly {
    readonly id: number;
    readonly callFrame: { readonly functionName: string; readonly url: string };
    readonly children?: readonly number[];
  }[];
  readonly samples: readonly number[];
  /** Microseconds. */
  readonly timeDeltas: readonly number[];
}

export type Part = 'start-up' | 'reading' | 'writing' | 'estimating' | 'garbage collection' | 'the rest';

/** The first match counts. Files that all parts use, such as records/ and libraries, go to whoever called them. */
const OWNERS: readonly (readonly [RegExp, Part])[] = [
  [/\/(models\/collective|compute)\/|\/operators\/collective-filter/, 'estimating'],
  [
    /\/connectors\/files\/(csv-(sink|buffer|text)|text-sink|decimals)|\/dashboards\/|\/models\/alerts\//,
    'writing',
  ],
  [/\/pipelines\/(estimate-|outputs|frames|report|shapes|summary|largest-flows|surprises)/, 'writing'],
  [/\/connectors\/|\/models\/steps\/|\/operators\/step-window|\/pipelines\/(inputs|filter-files)/, 'reading'],
];

/** Seconds of the main thread by part. A sample belongs to the innermost frame of its stack that has an owner. */
export function secondsByPart({ nodes, samples, timeDeltas }: Profile): Record<Part, number> {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const parts = new Map<number, Part>();
  const visit = (id: number, inherited: Part): void => {
    const { callFrame, children = [] } = byId.get(id) ?? nodes[0];
    const { url, functionName } = callFrame;
    const path = url.includes('/node_modules/') ? '' : url.slice(Math.max(0, url.lastIndexOf('/dist/')));
    let part = OWNERS.find(([pattern]) => pattern.test(path))?.[1] ?? inherited;
    if (inherited === 'start-up' || url.startsWith('node:internal/modules/')) part = 'start-up';
    if (functionName === '(garbage collector)') part = 'garbage collection';
    parts.set(id, part);
    for (const child of children) visit(child, part);
  };
  visit(nodes[0].id, 'the rest');
  const seconds = {
    'start-up': 0,
    reading: 0,
    writing: 0,
    'the rest': 0,
    'garbage collection': 0,
    estimating: 0,
  };
  samples.forEach((id, k) => (seconds[parts.get(id) ?? 'the rest'] += timeDeltas[k] / 1e6));
  return seconds;
}
