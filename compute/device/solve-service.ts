import type { Service } from './link.js';

/** Runs recorded programs on the current TensorFlow.js backend. */
export function solveService(): Service {
  return {
    handle: () => Promise.reject(new Error('This request is not a program.')),
    close() {},
  };
}
