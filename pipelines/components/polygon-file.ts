import { readWholeText } from '../../connectors/files/whole-text.js';
import { InputError } from '../../records/errors.js';

export const MAX_GEOJSON_MB = 100;

export async function readGeoJson(path: string): Promise<unknown> {
  const text = await readWholeText(path, MAX_GEOJSON_MB * 2 ** 20);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`cannot be read as GeoJSON: ${(error as Error).message}`, { source: path });
  }
}
