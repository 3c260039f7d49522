import { bp, maxProduct } from './bp.js';
import { ccbp } from './convex.js';
import { homotopy } from './homotopy.js';
import { trw } from './reweighted.js';
import { lcbpCum, lcbpCumLin } from './cavities/cumulants.js';
import { lcbp, lcmf } from './cavities/lcbp.js';
import { exact } from './exact/exact.js';
import { circular } from './circular/method.js';
import type { InferenceMethod } from './method.js';
import { factorisedNeighbours } from './nodes/factorised-neighbours.js';
import { factorisedParents } from './nodes/factorised-parents.js';
import { meanField } from './nodes/mean-field.js';
import { s3p, s4p, sbp, snmp, sp } from './stochastic/methods.js';

/** Every method that can be asked for by name, besides `auto`, which chooses among them. */
export const METHODS: readonly InferenceMethod[] = [
  exact,
  bp,
  maxProduct,
  trw,
  ccbp,
  homotopy,
  // One entry a line.
  lcbp,
  lcmf,
  lcbpCum,
  lcbpCumLin,
  meanField,
  factorisedNeighbours,
  factorisedParents,
  circular,
  sbp,
  sp,
  s3p,
  s4p,
  snmp,
];
