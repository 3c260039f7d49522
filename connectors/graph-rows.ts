import { InputError, quote } from '../records/errors.js';

/** The fields of a node or an edge that are text even when they look like numbers. */
export const GRAPH_NAMES = ['id', 'source', 'target', 'label'];
export const GRAPH_FLAGS = ['trusted', 'remove'];
export const GRAPH_FIELDS = [...GRAPH_NAMES, ...GRAPH_FLAGS, 'features', 'weight', 'split', 'rollback'];

/** Counts and positions have ids too, and mean nothing without a time. */
const READINGS = ['zone', 'count', 'lat', 'lon', 'latitude', 'longitude', 'x', 'y'];

/** For a record without a time, which may have been meant as a node or an edge. */
export const AS_GRAPH =
  'only nodes (id, with label or features) and edges (source and target) need none, and fields can give those names too';

/** Whether a record with these fields is a node, an edge or a rollback. Only these may come without a time. */
export function isGraphRow(has: (field: string) => boolean): boolean {
  if (has('id') && (has('label') || has('features'))) return true;
  return (has('id') || (has('source') && has('target')) || has('rollback')) && !READINGS.some(has);
}

/** A node's features are the one nested value that a Row may hold. `null` is unknown. */
export function checkFeatures(features: object): object {
  for (const [name, value] of Object.entries(features))
    if (value !== null && !Number.isFinite(value))
      throw new InputError(`the feature ${quote(name)} must be a finite number`);
  return features;
}
