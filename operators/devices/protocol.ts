// What passes between a caller, its bridge thread and the device's process: one request, then one reply.
import { DefaultDeserializer, serialize } from 'node:v8';
import type { MessagePort } from 'node:worker_threads';
import type { DeviceCounts, DeviceInfo, DeviceName, ServiceName } from '../../models/devices/link.js';

/** The descriptor on which the device's process says that its work is advancing. */
export const PROGRESS = 4;

/** What the device's process is started with. */
export interface Launch {
  readonly name: DeviceName;
  /** The files of the device's packages, in the order of `PACKAGES`. */
  readonly packages: readonly string[];
  /** The address of a module that exports `SERVICES`. */
  readonly services?: string;
  /** The most bytes in a request or an answer. */
  readonly limit: number;
}

export interface Setup {
  readonly launch: Launch;
  readonly env: NodeJS.ProcessEnv;
  /** In milliseconds. */
  readonly silence: number;
  readonly port: MessagePort;
  /** Rises with each reply, and once a second. */
  readonly pulse: Int32Array;
}

export interface Request {
  readonly service: ServiceName;
  readonly body: Uint8Array;
}

export interface Thrown {
  readonly name: string;
  readonly message: string;
  readonly stack?: string;
}

export type Reply =
  | {
      readonly kind: 'opened';
      readonly pid: number;
      readonly info: DeviceInfo;
      readonly counts: DeviceCounts;
    }
  | { readonly kind: 'answered'; readonly body: Uint8Array; readonly counts: DeviceCounts }
  | { readonly kind: 'threw'; readonly error: Thrown; readonly counts: DeviceCounts }
  | { readonly kind: 'lost'; readonly cause: string };

/** Of a view, only its own bytes are sent, and not the workspace that it lies in. */
export function pack(value: unknown, limit: number, what: string): Uint8Array {
  const body = serialize(value);
  if (body.length > limit)
    throw new RangeError(`${what} has ${body.length} bytes, and the limit is ${limit}; use the CPU for it`);
  return body;
}

const { _readHostObject: readView } = DefaultDeserializer.prototype as unknown as {
  _readHostObject(): Uint8Array | DataView;
};

/** Node's own leaves each array as a view of the whole message, which one small array would then keep alive. */
class Unpacker extends DefaultDeserializer {
  _readHostObject(): ArrayBufferView {
    const view = readView.call(this);
    return view instanceof DataView ? view : view.slice();
  }
}

export function unpack(body: Uint8Array): unknown {
  const unpacker = new Unpacker(body);
  unpacker.readHeader();
  return unpacker.readValue();
}
