import type { InferenceMethod } from './method.js';

/** Every method that can be asked for by name, besides `auto`, which chooses among them. */
export const METHODS: readonly InferenceMethod[] = [
  // One entry a line.
];
