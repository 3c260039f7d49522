import { z } from 'zod';
import { InputError, type Place } from '../../records/errors.js';
import { FIRST_FEATURE } from './learning/scores.js';
import { periodsFor } from './movement/periods.js';
import { filterSettings } from './options.js';

export const MODEL_FORMAT = 'tallyflow-model';
export const MODEL_VERSION = 1;

/** The settings that a model's numbers are relative to, and so cannot change after it is fitted. */
export const modelSettings = filterSettings.pick({
  noise: true,
  noiseScale: true,
  detectionRate: true,
  movement: true,
  moveShare: true,
  groupSize: true,
  distanceScale: true,
});

const numbers = z.array(z.number());
const [name, optional] = [z.string().min(1), z.number().optional()];
const rhythm = z.object({ found: numbers, expected: z.array(z.number().min(0)) });

const site = z.object({
  site: name,
  zones: z.array(
    z.object({
      zone: name,
      name: z.string().optional(),
      lat: optional,
      lon: optional,
      x: optional,
      y: optional,
    }),
  ),
  links: z.array(z.object({ from: name, to: name, oneWay: z.boolean().optional() })),
  matrix: z.array(z.object({ from: name, to: name, probability: z.number() })),
  sensors: z.array(z.object({ sensor: name, zone: name, probability: z.number() })),
  history: z
    .object({
      rows: z.number(),
      moves: z.array(z.tuple([z.int().min(0).nullable(), name, name, z.number().min(0)])),
      timeShares: numbers,
    })
    .optional(),
  levels: z.array(z.number().positive()),
  moveShare: z.number().positive(),
  groupSize: z.number().positive(),
  variance: z.number().min(0),
  emptiness: z.number(),
  exchangeScores: numbers,
  learned: z.object({
    features: z.array(name),
    globals: z.object({ values: numbers, information: numbers }),
    activity: rhythm,
    origins: rhythm,
    destinations: rhythm,
    exchange: rhythm,
    lastExchange: z.array(z.number().nullable()),
    moving: rhythm,
  }),
});

const model = z.object({
  format: z.literal(MODEL_FORMAT),
  version: z.literal(MODEL_VERSION),
  step: z.number().positive(),
  timezone: z.string().optional(),
  settings: modelSettings,
  sites: z.array(site),
  checksum: z.string(),
});

/** What was learned of one or more sites, as plain JSON to keep whole. Its other fields are the format's own. */
export interface FittedModel {
  readonly format: typeof MODEL_FORMAT;
  readonly version: number;
  /** The length of the steps that it was fitted on, in milliseconds. */
  readonly step: number;
  readonly timezone?: string;
  /** @internal */
  readonly settings: z.output<typeof modelSettings>;
  /** @internal */
  readonly sites: StoredSite[];
  /** @internal */
  readonly checksum: string;
}

export type StoredSite = z.output<typeof site>;

/** FNV-1a over the JSON with its keys sorted, so that a tool that reformats the file does not spoil it. */
export function checksumOf(content: object): string {
  const text = JSON.stringify(content, (key, value: unknown) =>
    key === 'checksum'
      ? undefined
      : value && typeof value === 'object' && !Array.isArray(value)
        ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
        : value,
  );
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, '0');
}

function sizesAgree({ zones, levels, learned, history }: StoredSite, step: number): boolean {
  const periods = periodsFor(step).count;
  const globals = FIRST_FEATURE + learned.features.length;
  const holds = ({ found, expected }: StoredSite['learned']['activity'], series: number): boolean =>
    found.length === series * periods && expected.length === found.length;
  return (
    levels.length === zones.length &&
    learned.globals.values.length === globals &&
    learned.globals.information.length === globals ** 2 &&
    [learned.activity, learned.exchange, learned.moving].every((part) => holds(part, 1)) &&
    [learned.origins, learned.destinations].every((part) => holds(part, zones.length)) &&
    (!history ||
      (history.timeShares.length === periods && history.moves.every(([period]) => (period ?? 0) < periods)))
  );
}

/** Checks a model that has been read as JSON. */
export function checkModel(json: unknown, place?: Place): FittedModel {
  const { format, version } = (json ?? {}) as { format?: unknown; version?: unknown };
  if (format !== MODEL_FORMAT)
    throw new InputError('this is not a Tallyflow model; make one with "tallyflow fit"', place);
  if (typeof version === 'number' && version > MODEL_VERSION) {
    throw new InputError(
      `the model has format version ${version}, from a newer Tallyflow; this one reads up to ${MODEL_VERSION}. Upgrade, or fit it again`,
      place,
    );
  }
  const damaged = (cause: string): InputError =>
    new InputError(`the model is damaged: ${cause}. Fit it again`, place);
  const { data, error } = model.safeParse(json);
  if (error) throw damaged(`${error.issues[0].path.join('.')}: ${error.issues[0].message}`);
  if (checksumOf(json as object) !== data.checksum) throw damaged('its checksum does not match');
  if (!data.sites.every((one) => sizesAgree(one, data.step)))
    throw damaged('its tables are of the wrong sizes');
  return json as FittedModel;
}

export function parseModel(text: string, place?: Place): FittedModel {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    const cause = text.includes(MODEL_FORMAT)
      ? 'the model is damaged: it is cut short, or is not whole JSON. Fit it again'
      : 'this is not a Tallyflow model, as it is not JSON; make one with "tallyflow fit"';
    throw new InputError(cause, place);
  }
  return checkModel(json, place);
}
