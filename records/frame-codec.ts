import type { Band, Column, Frame } from './frames.js';

/** Raise it with any change that an older release would misread. */
const VERSION = 1;
const ARRAYS = [Int32Array, Float32Array, Float64Array] as const;
type Numbers = Int32Array | Column;

/** A frame without its arrays, and the type and length of each array that follows. */
interface Head extends Pick<Frame, 'site' | 'time' | 'offset' | 'final' | 'zones' | 'faults' | 'solver'> {
  readonly moves?: number;
  readonly forecasts: readonly (readonly [time: number, offset: number])[];
  readonly arrays: readonly (readonly [type: number, length: number])[];
}

const aligned = (bytes: number): number => Math.ceil(bytes / 8) * 8;
const columnsOf = ({ count, lower, upper }: Band): Column[] => [count, lower, upper];

/** The version, the head's length, the head as JSON, then each array on a multiple of 8 bytes. Little-endian. */
export function encodeFrame(frame: Frame): Uint8Array {
  const { site, time, offset, final, zones, faults, solver, moves, raw, truth, flows, forecasts } = frame;
  const arrays: Numbers[] = [
    ...columnsOf(frame),
    raw,
    flows.from,
    flows.to,
    flows.count,
    ...forecasts.flatMap(columnsOf),
    ...(truth ? [truth] : []),
  ];
  const head: Head = {
    ...{ site, time, offset, final, zones, faults, solver, moves },
    forecasts: forecasts.map((forecast) => [forecast.time, forecast.offset]),
    arrays: arrays.map((array) => [ARRAYS.findIndex((type) => array instanceof type), array.length]),
  };
  const text = new TextEncoder().encode(JSON.stringify(head));
  let at = aligned(8 + text.length);
  const bytes = new Uint8Array(arrays.reduce((size, array) => size + aligned(array.byteLength), at));
  new Uint32Array(bytes.buffer, 0, 2).set([VERSION, text.length]);
  bytes.set(text, 8);
  for (const array of arrays) {
    bytes.set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength), at);
    at += aligned(array.byteLength);
  }
  return bytes;
}

/** The frame's arrays are views of `given` where that is aligned, so it must not be changed afterwards. */
export function decodeFrame(given: Uint8Array): Frame {
  const bytes = given.byteOffset % 8 === 0 ? given : new Uint8Array(given);
  const buffer = bytes.buffer as ArrayBuffer;
  let at = 0;
  const take = (size: number): number => {
    const start = at;
    at += aligned(size);
    if (at > bytes.length) throw new Error('a frame is cut short');
    return bytes.byteOffset + start;
  };
  const [version, length] = new Uint32Array(buffer, take(8), 2);
  if (version !== VERSION)
    throw new Error(`a frame has format ${version}, and this release reads format ${VERSION}`);
  const text = new TextDecoder().decode(new Uint8Array(buffer, take(length), length));
  const { arrays, forecasts, ...head } = JSON.parse(text) as Head;
  const views = arrays
    .map(([type, size]) => new ARRAYS[type](buffer, take(size * ARRAYS[type].BYTES_PER_ELEMENT), size))
    .values();
  const next = <T extends Numbers = Column>(): T => views.next().value as T;
  const band = (): Band => ({ count: next(), lower: next(), upper: next() });
  const frame: Frame = {
    ...head,
    ...band(),
    raw: next(),
    flows: { from: next<Int32Array>(), to: next<Int32Array>(), count: next<Float32Array>() },
    forecasts: forecasts.map(([time, offset]) => ({ time, offset, ...band() })),
  };
  const truth: Column | undefined = next<Column>();
  return truth ? { ...frame, truth } : frame;
}
