import { z } from 'zod';

export type Format = 'csv' | 'jsonl';

export const formatOption = z
  .enum(['csv', 'jsonl'])
  .optional()
  .describe('By default JSON Lines if the path ends in .jsonl, .ndjson or .json, and otherwise CSV.');

export function formatOf({ path, format }: { path: string; format?: Format }): Format {
  return format ?? (/\.(jsonl|ndjson|json)$/i.test(path) ? 'jsonl' : 'csv');
}
