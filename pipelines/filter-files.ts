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

export async function readTables(
  files: InputPaths,
  options: ReadOptions,
): Promise<FilterTables & { readonly zones?: readonly Zone[] }> {
  return {
    zones: await ifGiven(files.zones, (path) => readZones(path, options)),
    history: await ifGiven(files.history, (path) => readHistory(path, options)),
    links: await ifGiven(files.links, (path) => readLinks(path, options)),
    matrix: await ifGiven(files.matrix, readMatrix),
    sensors: await ifGiven(files.sensors, readSensors),
    moves: await ifGiven(files.moves, (path) => readMoves(path, options)),
    features: await ifGiven(files.features, (path) => readFeatures(path, options)),
    wind: await ifGiven(files.wind, (path) => readWind(path, options)),
  };
}
