import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { csvFileName, flowsCsv, historyCsv } from '../../history/csv.js';
import { utc } from '../clock.js';
import { pagesOf } from '../data/rows.js';
import { countText } from '../numbers.js';
import { Icon } from '../parts/icon.js';
import { type PanelProps, Section } from './panel-parts.js';

const PAGE = 10_000;
/** A file is put together in memory, and spreadsheets stop at about this many rows. */
const MAX_ROWS = 1_000_000;

function save(name: string, parts: string[]): void {
  const href = URL.createObjectURL(new Blob(parts, { type: 'text/csv;charset=utf-8' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Of one zone, or of the site. It uses only the feed's queries, so it works in a report too. */
export function Downloads({
  board: { feed },
  site,
  scene,
  timeline,
  at,
  period,
  zone,
}: PanelProps & { zone?: string }): JSX.Element {
  const [status, setStatus] = useState<{ text?: string; busy?: boolean }>({});

  async function occupancy(): Promise<string | undefined> {
    const steps = Math.max(1, Math.floor(MAX_ROWS / (zone === undefined ? scene.layout.zones.length : 1)));
    const first = Math.max(0, Math.min(at, timeline.length - steps));
    const cut = timeline.length > steps;
    const range = cut
      ? { since: timeline[first].time, until: utc(Date.parse(timeline[first + steps - 1].time) + 1) }
      : {};
    const parts: string[] = [];
    let count = 0;
    for await (const rows of pagesOf((after) =>
      feed.history({ ...site.query, ...range, zone, after, limit: PAGE }),
    )) {
      parts.push(historyCsv(rows, parts.length === 0));
      setStatus({ text: `${countText((count += rows.length))} rows…`, busy: true });
    }
    save(csvFileName('history', site.site, zone), parts);
    return cut
      ? `The file holds ${countText(steps)} of ${countText(timeline.length)} steps, this one among them.`
      : undefined;
  }
  async function flows(): Promise<string | undefined> {
    const { rows } = await feed.flows({
      ...site.query,
      since: period.since,
      until: period.until,
      zone,
      limit: PAGE,
    });
    save(csvFileName('flows', site.site, zone, timeline[at].time.slice(0, 16)), [flowsCsv(rows)]);
    return rows.length < PAGE ? undefined : `The file holds the ${countText(PAGE)} largest flows.`;
  }
  const start = (download: () => Promise<string | undefined>) => (): void => {
    if (status.busy) return;
    setStatus({ text: 'Preparing…', busy: true });
    download().then(
      (text) => setStatus({ text }),
      (error: Error) => setStatus({ text: `The download failed: ${error.message}.` }),
    );
  };
  return (
    <Section title="Download CSV">
      <div class="row">
        <button aria-disabled={status.busy} onClick={start(occupancy)}>
          <Icon name="download" /> Occupancy
        </button>
        <button aria-disabled={status.busy} onClick={start(flows)}>
          <Icon name="download" /> Flows, {period.text}
        </button>
      </div>
      <p class="muted" role="status">
        {status.text}
      </p>
    </Section>
  );
}
