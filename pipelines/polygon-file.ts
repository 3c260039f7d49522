import { readFile, stat } from 'node:fs/promises';
import { InputError } from '../records/errors.js';

export const MAX_GEOJSON_MB = 100;

export async function readGeoJson(path: string): Promise<unknown> {
  try {
    if ((await stat(path)).size > MAX_GEOJSON_MB * 1e6)
      throw new Error(`it is larger than ${MAX_GEOJSON_MB} MB; simplify the polygons`);
    return JSON.parse((await readFile(path, 'utf8')).replace(/^\uFEFF/, ''));
  } catch (error) {
    throw new InputError(`cannot be read as GeoJSON: ${(error as Error).message}`, { source: path });
  }
}
