import type { Certificates, CertifyOptions } from './certificates/options.js';
import type { Classifier } from './classifier.js';
import type { Problem } from './graph.js';

export { type Certificates, type CertifyOptions, NO_CERTIFICATE } from './certificates/options.js';

/** How many edge changes each node's class provably survives. The problem must be the whole graph. */
export function certify(
  classifier: Classifier,
  problem: Problem,
  options: CertifyOptions = {},
): Promise<Certificates> {
  return Promise.reject(
    new Error('Certificates are not built yet', { cause: [classifier, problem, options].length }),
  );
}
