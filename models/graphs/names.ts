// Apart from the methods themselves, so that flags and schemas can name them without loading TensorFlow.js.

/** `lnp` means `lnp-v2`. */
export const METHOD_NAMES = [
  'auto',
  'gcn',
  'diffusion',
  'brgcl',
  'lnp',
  'lnp-v1',
  'lnp-v2',
  'gbpn',
  'gbpn-i',
  'spn',
  'dog',
  'low-rank',
  'ppnp',
] as const;

export type MethodName = (typeof METHOD_NAMES)[number];
