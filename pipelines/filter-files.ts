import { matchZones, type Renames } from '../connectors/files/counts/match-zones.js';
import { withFallback } from '../connectors/files/fallback.js';
import { readModelText } from '../connectors/files/model-file.js';
import { readFeatures, readMoves, readWind } from '../connectors/files/step-tables.js';
import { readHistory, readLinks, readMatrix, readSensors, readZones } from '../connectors/files/tables.js';
import type { ReadOptions } from '../connectors/files/whole-table.js';
import { type FittedModel, parseModel } from '../models/collective/model.js';
import type { FilterTables } from '../models/collective/options.js';
import type { Zone } from '../records/zones.js';
import type { InputPaths } from './settings.js';

async function ifGiven<T>(
  path: string | undefined,
  read: (path: string) => Promise<T>,
): Promise<T | undefined> {
  return path === undefined ? undefined : read(path);
}

export function readModel({ model }: InputPaths): Promise<FittedModel | undefined> {
  return ifGiven(model, async (path) => parseModel(await readModelText(path), { source: path }));
}

type Tables = FilterTables & { readonly zones?: readonly Zone[] };

export interface TablesOptions extends ReadOptions {
  /** Is told how each file was read. */
  readonly noteOf?: (path: string, text: string) => void;
  /** What was given to settle the counts. A table takes it only if it cannot be read without. */
  readonly fallback?: ReadOptions;
  /** The zones of the counts, to which those of the zones file are then matched. */
  readonly counted?: ReadonlyMap<string, string | undefined>;
}

export async function readTables(
  files: InputPaths,
  { noteOf, fallback, counted, ...options }: TablesOptions,
): Promise<Tables> {
  const table = <T>(
    path: string | undefined,
    read: (path: string, options: ReadOptions) => Promise<T>,
  ): Promise<T | undefined> =>
    ifGiven(path, (path) =>
      withFallback(
        (settled) => read(path, settled),
        { ...options, note: (text) => noteOf?.(path, text) },
        fallback,
      ),
    );
  let renames: Renames = new Map();
  const tables = {
    zones: await table(files.zones, async (path, settled) => {
      const zones = await readZones(path, settled);
      if (!counted || files.sensors !== undefined) return zones;
      const match = await matchZones(path, zones, counted, settled);
      renames = match.renames;
      for (const text of match.notes) settled.note?.(text);
      return zones;
    }),
    history: await table(files.history, readHistory),
    links: await table(files.links, readLinks),
    matrix: await table(files.matrix, readMatrix),
    sensors: await table(files.sensors, readSensors),
    moves: await table(files.moves, readMoves),
    features: await table(files.features, readFeatures),
    wind: await table(files.wind, readWind),
  };
  if (renames.size === 0) return tables;
  const named = (id: string): string => renames.get(id) ?? id;
  const ends = <T extends { from: string; to: string }>(rows?: readonly T[]): T[] | undefined =>
    rows?.map((row) => ({ ...row, from: named(row.from), to: named(row.to) }));
  return {
    ...tables,
    zones: tables.zones?.map((row) => ({ ...row, zone: named(row.zone) })),
    history: ends(tables.history),
    links: ends(tables.links),
    matrix: ends(tables.matrix),
    moves: ends(tables.moves),
    features: ends(tables.features),
  };
}
