import { isUtf8 } from 'node:buffer';
import { readFile, stat } from 'node:fs/promises';
import { InputError } from '../../records/errors.js';

export const MAX_GEOJSON_MB = 100;

export async function readGeoJson(path: string): Promise<unknown> {
  try {
    if ((await stat(path)).size > MAX_GEOJSON_MB * 1e6)
      throw new Error(`it is larger than ${MAX_GEOJSON_MB} MB; simplify the polygons`);
    const bytes = await readFile(path);
    if (!isUtf8(bytes) || bytes.includes(0)) throw new Error('the text is not UTF-8; save it as UTF-8');
    return JSON.parse(bytes.toString().replace(/^\uFEFF/, ''));
  } catch (error) {
    throw new InputError(`cannot be read as GeoJSON: ${(error as Error).message}`, { source: path });
  }
}
