export const DEVICE_CHOICES = ['auto', 'cpu', 'cuda', 'webgpu'] as const;
export type DeviceChoice = (typeof DEVICE_CHOICES)[number];

/** A device in use is told as its name, and then in brackets what it is. */
export const CPU = 'cpu (WebAssembly SIMD)';

/** Several devices in the same form. */
export function describeInUse(devices: Iterable<string>): string {
  const parts = [...new Set(devices)].sort().map((device) => device.split(/ \(|\)$/));
  if (parts.length === 0) return CPU;
  return `${parts.map(([name]) => name).join(' and ')} (${parts.map(([, what]) => what).join('; ')})`;
}

/**
 * What a machine gives when it is about to wait for a device. Whoever drives it may go on with other sites, and
 * send their programs together. If it is just passed over, the machine sends its own.
 */
export class Wait<Token = unknown> {
  constructor(readonly token: Token) {}
}
