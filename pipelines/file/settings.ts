import { z } from 'zod';
import { checkListening, listeningOptions } from '../../connectors/http/options.js';
import { durationOption, pathOption } from '../../records/components.js';
import { DEVICE_CHOICES } from '../../records/devices.js';
import { topicSettings } from '../topics/settings.js';

const MAX_WORKERS = 256;

const webAddress = z.url({ protocol: /^https?$/, error: 'must be an http or https URL' });

const dashboard = z
  .strictObject({
    ...listeningOptions,
    zones: pathOption('reads')
      .optional()
      .describe("A zones file for the map. What it says of a zone goes before what the filter's own does."),
    outlines: pathOption('reads')
      .optional()
      .describe(
        "A GeoJSON FeatureCollection of the zones' Polygons and MultiPolygons, each named by its `zone` property or its id. By default, those of a pointsToZones before the filter.",
      ),
    mapStyle: webAddress
      .refine((url) => !/^\w+:\/\/[^/?#]*@/.test(url), 'must hold no user or password, as viewers can see it')
      .optional()
      .describe('The URL of a MapLibre style for a base map. Without one, the page asks no other host.'),
    mapHosts: z
      .array(
        z
          .string()
          .regex(
            /^https?:\/\/(\*\.)?[\w.-]+(:\d+)?$/,
            'must be an origin without a path, such as https://tiles.example.org',
          ),
      )
      .max(20)
      .optional()
      .describe("The origins of the style's tiles, fonts and sprites, if they differ from its own."),
    kafka: topicSettings
      .optional()
      .describe(
        'Shows every site of other processes, by reading their output topics. The pipeline then has no components.',
      ),
  })
  .superRefine(checkListening);

export type DashboardSettings = z.output<typeof dashboard>;

/** The top level of a pipeline, apart from its components. */
export const pipelineSettings = z.strictObject({
  name: z
    .string()
    .min(1)
    .max(255)
    .optional()
    .describe("The pipeline's name. By default, its file's name without the extension."),
  state: pathOption('writes')
    .optional()
    .describe('The folder of the embedded store, which holds the checkpoints. By default, `./state`.'),
  retention: durationOption.prefault('7d').describe('How long results stay in the store, in event time.'),
  workers: z
    .int()
    .min(1)
    .max(MAX_WORKERS)
    .optional()
    .describe("The most worker threads. By default, one fewer than the machine's cores, and at least one."),
  device: z
    .enum(DEVICE_CHOICES)
    .optional()
    .describe(
      'Where filters solve and networks train, unless they say otherwise. By default `auto`, which takes a GPU only for large work.',
    ),
  dashboard: dashboard
    .optional()
    .describe(
      'Serves the live dashboard, its API, health and metrics. The run then goes on until it is stopped.',
    ),
});
