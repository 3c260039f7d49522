import { memoryFrames } from '../history/memory-frames.js';
import { createQueries } from '../history/queries.js';
import { CONTENTS_ID, type ReportContents, unpackContents } from '../report/contents.js';
import { mount } from './app.js';
import type { Feed } from './feed.js';

async function readContents(): Promise<ReportContents> {
  const holder = document.getElementById(CONTENTS_ID);
  const text = atob(holder?.textContent ?? '');
  holder?.remove();
  const gzipped = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) gzipped[i] = text.charCodeAt(i);
  const reader = new Blob([gzipped]).stream().pipeThrough(new DecompressionStream('gzip')).getReader();
  const chunks: BlobPart[] = [];
  // A Response would read it in one line, but reports damage as a failed fetch.
  for (let next = await reader.read(); !next.done; next = await reader.read()) chunks.push(next.value);
  return unpackContents(new Uint8Array(await new Blob(chunks).arrayBuffer()));
}

function feedOf({ name, note, sites, alerts }: ReportContents): Feed {
  const frames = memoryFrames();
  for (const frame of sites.flatMap((site) => site.frames)) frames.put('flows', frame);
  const shapes = new Map(sites.map((site) => [site.site, site.shapes]));
  return createQueries({
    frames,
    about: { name, kind: 'report', note },
    shapes: ({ site }) => shapes.get(site) ?? [],
    alerts: () => alerts,
  });
}

const root = document.getElementById('app') as HTMLElement;

function say(text: string): void {
  root.replaceChildren(Object.assign(document.createElement('p'), { role: 'status', textContent: text }));
}

if (typeof DecompressionStream === 'undefined') {
  say('This browser cannot unpack the report. Open it in Chrome 80, Firefox 113, Safari 16.4 or later.');
} else {
  say('Opening the report…');
  readContents().then(
    (contents) => mount(root, feedOf(contents)),
    (error: Error) => say(`This report is damaged, so ask for another copy (${error.message})`),
  );
}
