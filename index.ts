export type { FilterOptions } from './models/collective/options.js';
export { collectiveFilter } from './operators/collective-filter.js';
export { stepWindow } from './operators/step-window.js';
export type { Count, Step } from './records/counts.js';
export { InputError } from './records/errors.js';
export type { Estimate, Flow, Occupancy } from './records/estimates.js';
export type { Link, Move, MoveProbability, SensorCoverage, Zone } from './records/zones.js';
