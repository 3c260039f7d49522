import type { DeviceInfo } from '../../models/devices/link.js';

/** Where a backend records what it does. */
export interface Meter {
  /** Some work has ended. */
  advanced(): void;
  dispatched(): void;
  uploaded(bytes: number): void;
  read(bytes: number): void;
}

/** A TensorFlow.js backend that has been made the current one. */
export interface Backend extends Pick<DeviceInfo, 'adapter' | 'isGpu'> {
  /** @throws DeviceLostError if the device failed during the work, whatever the work gave. */
  guard<T>(work: () => Promise<T>): Promise<T>;
}

/** Has `listener` hear of each call of a method, after it has returned. TensorFlow.js has no such hook but its profiler. */
export function overhear<Args extends unknown[], Result = unknown>(
  owner: object,
  method: string,
  listener: (this: never, result: Result, ...args: Args) => void,
): void {
  const original = Reflect.get(owner, method) as (...args: Args) => Result;
  Reflect.set(owner, method, function (this: never, ...args: Args) {
    const result = original.apply(this, args);
    listener.call(this, result, ...args);
    return result;
  });
}
