// What a report embeds. It is packed by the command and unpacked in the browser, so nothing here needs Node.
import { decodeFrame, encodeFrame } from '../../records/frame-codec.js';
import type { Frame, ZoneShape } from '../../records/frames.js';
import type { AlertEvent } from '../../records/streams.js';

/** The id of the element whose text is the contents, gzipped and in base64. */
export const CONTENTS_ID = 'contents';

const VERSION = 1;

export interface ReportSite {
  readonly site: string;
  readonly shapes: readonly ZoneShape[];
  /** Oldest first. */
  readonly frames: readonly Frame[];
}

export interface ReportContents {
  readonly name: string;
  readonly note?: string;
  readonly sites: readonly ReportSite[];
  readonly alerts: readonly AlertEvent[];
}

/** The contents, with the length in bytes of each frame in its place. */
interface Head extends Omit<ReportContents, 'sites'> {
  readonly version: number;
  readonly sites: readonly (Omit<ReportSite, 'frames'> & { readonly frames: readonly number[] })[];
}

/** The parts, to be joined: a line of JSON, then each frame. */
export function packContents(contents: ReportContents): Uint8Array[] {
  const encoded = contents.sites.map(({ frames }) => frames.map(encodeFrame));
  const sites = contents.sites.map((site, i) => ({
    ...site,
    frames: encoded[i].map(({ length }) => length),
  }));
  const head: Head = { version: VERSION, ...contents, sites };
  return [new TextEncoder().encode(`${JSON.stringify(head)}\n`), ...encoded.flat()];
}

export function unpackContents(bytes: Uint8Array): ReportContents {
  let at = bytes.indexOf(0x0a) + 1;
  const { version, sites, ...rest } = JSON.parse(new TextDecoder().decode(bytes.subarray(0, at))) as Head;
  if (version !== VERSION) throw new Error(`its data has format ${version}, and it reads format ${VERSION}`);
  const next = (length: number): Frame => decodeFrame(bytes.subarray(at, (at += length)));
  return { ...rest, sites: sites.map((site) => ({ ...site, frames: site.frames.map(next) })) };
}
