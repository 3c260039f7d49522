import type { PipelineView } from '../../api.js';

type Component = Pick<PipelineView['components'][number], 'name' | 'from'>;

export interface GraphLayout {
  /** By name. A column's rows are centred, so a row may be a half. */
  readonly places: ReadonlyMap<string, { readonly column: number; readonly row: number }>;
  readonly edges: readonly { readonly from: string; readonly to: string }[];
  readonly columns: number;
  readonly rows: number;
}

/** Each component stands one column after the furthest of its inputs, and near their rows. */
export function layOut(components: readonly Component[]): GraphLayout {
  const names = new Set(components.map(({ name }) => name));
  const inputs = new Map(
    components.map(({ name, from }) => [
      name,
      [...new Set(from.map((stream) => stream.split('.')[0]))].filter((each) => names.has(each)),
    ]),
  );
  const depths = new Map<string, number>();
  const depthOf = (name: string): number => {
    if (!depths.has(name)) depths.set(name, 1 + Math.max(-1, ...(inputs.get(name) ?? []).map(depthOf)));
    return depths.get(name) ?? 0;
  };
  const columns: string[][] = [];
  for (const name of names) (columns[depthOf(name)] ??= []).push(name);
  const rows = Math.max(0, ...columns.map((column) => column.length));

  const places = new Map<string, { column: number; row: number }>();
  const pull = (name: string): number => {
    const from = inputs.get(name) ?? [];
    return from.reduce((sum, input) => sum + (places.get(input)?.row ?? 0), 0) / (from.length || 1);
  };
  columns.forEach((members, column) =>
    members
      .toSorted((a, b) => pull(a) - pull(b))
      .forEach((name, at) => places.set(name, { column, row: at + (rows - members.length) / 2 })),
  );
  const edges = [...inputs].flatMap(([to, froms]) => froms.map((from) => ({ from, to })));
  return { places, edges, columns: columns.length, rows };
}

/** Records a second between two views. There are none across a restart, which zeroes the counters. */
export function ratesBetween(before: PipelineView, after: PipelineView): Map<string, number> {
  const seconds = (Date.parse(after.now) - Date.parse(before.now)) / 1000;
  if (before.startedAt !== after.startedAt || seconds <= 0) return new Map();
  const had = new Map(before.components.map(({ name, records }) => [name, records]));
  return new Map(
    after.components.map(({ name, records }) => [name, (records - (had.get(name) ?? 0)) / seconds]),
  );
}
