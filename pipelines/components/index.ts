import { fileSink } from '../../connectors/files/sink.js';
import { fileSource } from '../../connectors/files/source.js';
import { gbfsSource } from '../../connectors/http/gbfs.js';
import { pollSource } from '../../connectors/http/poll.js';
import { httpSource } from '../../connectors/http/source.js';
import { influxSink } from '../../connectors/influx/sink.js';
import { influxSource } from '../../connectors/influx/source.js';
import { kafkaSource } from '../../connectors/kafka/source.js';
import { kafkaSink } from '../../connectors/kafka/sink.js';
import { webhookSink } from '../../connectors/webhook/sink.js';
import { aggregateComponent } from './aggregate.js';
import { alertsComponent } from './alerts.js';
import { collectiveFilterComponent } from './collective-filter.js';
import { diagnoseComponent } from './diagnose.js';
import { filterComponent } from './filter.js';
import { flowGraphComponent } from './flow-graph.js';
import { mapComponent } from './map.js';
import { mergeComponent } from './merge.js';
import { moduleComponent } from './module.js';
import { nodeClassifierComponent } from './node-classifier.js';
import { pointsToZonesComponent } from './points-to-zones.js';
import { simulatorSource } from '../demo/source.js';
import { stepWindowComponent } from './step-window.js';
import { suppressComponent } from './suppress.js';

// Every component that a pipeline can name. To add one, declare it and list it here.

export const SOURCES = [
  fileSource,
  httpSource,
  pollSource,
  gbfsSource,
  kafkaSource,
  influxSource,
  simulatorSource,
] as const;

export const OPERATORS = [
  stepWindowComponent,
  collectiveFilterComponent,
  flowGraphComponent,
  nodeClassifierComponent,
  diagnoseComponent,
  alertsComponent,
  filterComponent,
  mapComponent,
  mergeComponent,
  aggregateComponent,
  pointsToZonesComponent,
  suppressComponent,
  moduleComponent,
] as const;

export const SINKS = [fileSink, webhookSink, kafkaSink, influxSink] as const;
