/** The devices that are reached through a link. The CPU needs none. */
export type DeviceName = 'cuda' | 'webgpu';

export interface DeviceInfo {
  readonly name: DeviceName;
  /** The TensorFlow.js backend that runs the kernels. */
  readonly backend: string;
  /** What the adapter calls itself. */
  readonly adapter: string;
  /** False for a software device, or a native backend that found no GPU. */
  readonly isGpu: boolean;
}

/** Totals since the device was opened. */
export interface DeviceCounts {
  /** TensorFlow.js kernels that ran on the device's backend. */
  readonly dispatches: number;
  readonly readbacks: number;
  readonly bytesUploaded: number;
  readonly bytesRead: number;
  /** How many are alive now. */
  readonly tensors: number;
}

/** Work that is done beside the device, where its backend is the current one. Requests come one at a time. */
export interface Service {
  /** Both are plain data: objects, arrays, Maps and typed arrays. A buffer is never shared. */
  handle(request: unknown): Promise<unknown>;
  close(): void;
}

export type ServiceName = 'solve' | 'train';

/** A device in another process, for callers that are synchronous. */
export interface DeviceLink {
  readonly info: DeviceInfo;
  /**
   * Blocks this thread until the service has answered. What the service throws is thrown here, with its name.
   *
   * @throws DeviceLostError from then on, once the device or its process has failed or fallen silent.
   */
  call(service: ServiceName, request: unknown): unknown;
  counts(): DeviceCounts;
  close(): void;
}

export class DeviceLostError extends Error {
  override readonly name = 'DeviceLostError';
}
