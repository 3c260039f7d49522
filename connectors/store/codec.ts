import { DefaultDeserializer, serialize } from 'node:v8';
import { InputError } from '../../records/errors.js';

/** V8 starts with this byte, and then the version of its encoding. It reads its own and all earlier ones. */
const [VERSION_TAG, ENCODING] = serialize(null);

/** Plain data as bytes that own their whole ArrayBuffer, so that they can be transferred between threads. */
export function encodeState(value: unknown): Uint8Array<ArrayBuffer> {
  return new Uint8Array(serialize(value));
}

export function checkEncoding([tag, version]: Uint8Array): void {
  if (tag === VERSION_TAG && version > ENCODING)
    throw new InputError(
      `the state was saved by a newer Node.js, in V8's encoding ${version}, and Node.js ${process.versions.node} reads up to ${ENCODING}; run it on the newer Node.js`,
    );
}

/** Each typed array in the result has a buffer of its own, so it is aligned and may be changed freely. */
export function decodeState(bytes: Uint8Array): unknown {
  checkEncoding(bytes);
  const reader = new CopyingDeserializer(bytes);
  reader.readHeader();
  return reader.readValue();
}

/** Node documents this hook for subclasses, but its type declarations leave it out. */
const Deserializer = DefaultDeserializer as new (
  bytes: Uint8Array,
) => DefaultDeserializer & { _readHostObject(): ArrayBufferView };

/** Node's own gives views into the input, or into the pool that all small Buffers share. */
class CopyingDeserializer extends Deserializer {
  override _readHostObject(): ArrayBufferView {
    const view = super._readHostObject();
    const copy = view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength);
    if (Buffer.isBuffer(view)) return Buffer.from(copy);
    return new (view.constructor as new (buffer: ArrayBufferLike) => ArrayBufferView)(copy);
  }
}
