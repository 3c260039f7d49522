import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { Column, Frame, ZoneShape } from '../../records/frames.js';
import type { AlertEvent } from '../../records/streams.js';
import { spellOf } from '../history/alerts.js';
import { packContents, type ReportContents } from './contents.js';
import { Keeper } from './keeper.js';
import { type ReportApp, reportPage } from './page.js';

export interface ReportLimits {
  /** Bytes of the file. */
  readonly file: number;
  /** Bytes of frames, in memory and in the reader's browser. */
  readonly frames: number;
  /** Characters of outlines, as JSON. */
  readonly outlines: number;
  readonly alerts: number;
}

/** The file is small enough to send by email. */
const LIMITS: ReportLimits = { file: 15e6, frames: 32e6, outlines: 8e6, alerts: 2000 };

export interface ReportOptions {
  readonly name: string;
  readonly app: ReportApp;
  shapes(site: string): readonly ZoneShape[];
  readonly limits?: Partial<ReportLimits>;
}

export interface Draft {
  /** Takes a site's next step, and may change its numbers in place. */
  add(frame: Frame, alerts: readonly AlertEvent[]): void;
  /** `note` says what was left out, if anything was. */
  finish(): Promise<{ html: string; note?: string }>;
}

/** A smaller flow would be rounded to nothing. */
export const LEAST_SHOWN = 0.005;

/** Nothing shows more than two decimals, and rounder numbers compress far better. */
function round(column: Column): void {
  for (let i = 0; i < column.length; i++) column[i] = Math.round(100 * column[i]) / 100;
}

const amount = (count: number): string => count.toLocaleString('en');

/** Gathers a report as a run goes, in bounded memory. */
export function createDraft({ name, app, shapes, limits: given }: ReportOptions): Draft {
  const limits = { ...LIMITS, ...given };
  const keeper = new Keeper(limits.frames);
  /** The events of each spell of an alert, oldest spell first. */
  const spells = new Map<string, AlertEvent[]>();
  let fired = 0;

  function contents(): ReportContents {
    const { flows, steps, sites: lost } = keeper.omitted;
    let sites = [...keeper.sites].map(([site, frames]) => {
      const counted = new Set(frames[frames.length - 1].zones);
      return { site, frames, shapes: shapes(site).filter(({ zone }) => counted.has(zone)) };
    });
    let outlines = 0;
    for (const { outline } of sites.flatMap((site) => site.shapes))
      if (outline && outlines <= limits.outlines) outlines += JSON.stringify(outline).length;
    const plain = outlines > limits.outlines;
    if (plain)
      sites = sites.map((site) => ({
        ...site,
        shapes: site.shapes.map((shape) => ({ ...shape, outline: undefined })),
      }));
    // An alert leads to its moment, so one that ended before the first kept step has nowhere to lead.
    const shown = [...spells.values()].filter(([{ site = '' }, resolved]) => {
      const first = keeper.sites.get(site)?.[0];
      return first && (!resolved || resolved.time > first.time);
    });
    const cuts = [
      steps && `all but the latest ${amount(steps)} steps`,
      flows && `all but the ${amount(flows)} largest flows of each step`,
      lost.size > 0 && `${amount(lost.size)} of ${amount(lost.size + sites.length)} sites`,
      shown.length < fired && `${amount(fired - shown.length)} of ${amount(fired)} alerts`,
      plain && 'the outlines of the zones',
    ].filter(Boolean);
    const note =
      cuts.length > 0
        ? `To stay small, this report leaves out ${new Intl.ListFormat('en').format(cuts as string[])}. The CSV files are complete.`
        : undefined;
    return { name, note, sites, alerts: shown.flat().sort((a, b) => a.time - b.time) };
  }

  return {
    add(frame, alerts) {
      for (const { count, lower, upper } of [frame, ...frame.forecasts]) [count, lower, upper].forEach(round);
      round(frame.flows.count);
      keeper.add(frame);
      for (const event of alerts) {
        const key = spellOf(event);
        if (event.status === 'resolved') spells.get(key)?.push(event);
        else {
          spells.set(key, [event]);
          fired++;
        }
        if (spells.size > limits.alerts) spells.delete(spells.keys().next().value as string);
      }
    },
    async finish() {
      for (;;) {
        const kept = contents();
        const gzipped = await promisify(gzip)(Buffer.concat(packContents(kept)), { level: 2 });
        const html = reportPage(name, app, gzipped);
        const excess = Buffer.byteLength(html) - limits.file;
        if (excess <= 0 || keeper.bytes === 0) return { html, note: kept.note };
        const share = 1 - excess / ((4 / 3) * gzipped.length);
        keeper.shrinkTo(Math.max(0, 0.95 * share * keeper.bytes));
      }
    },
  };
}
