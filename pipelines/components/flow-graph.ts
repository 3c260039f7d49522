import { flowGraphMachine, flowGraphOptions } from '../../models/graphs/flow-graph.js';
import { defineOperator } from '../../records/components.js';

export const flowGraphComponent = defineOperator({
  type: 'flowGraph',
  summary:
    "Turns a filter's final estimates into graph events for a nodeClassifier: zones as nodes, the shape of each " +
    "zone's day as its features, and the strongest flows as edges.",
  options: flowGraphOptions,
  example: '{ type: flowGraph, from: crowd, halfLife: 14d }',
  accepts: ['estimates'],
  gives: 'records',
  // The state serves any options, and without it the edges that were sent could never be removed.
  stateKey: () => 1,
  prepare: async (options) => (site, saved) => flowGraphMachine(options, site, saved),
});
