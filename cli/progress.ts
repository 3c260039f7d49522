import type { Monitor } from '../pipelines/monitor.js';
import { percent, plural } from './numbers.js';
import { printable, type Terminal } from './terminal.js';

/** The most warnings shown. The rest are counted. */
export const MAX_WARNINGS = 20;

/** Milliseconds between updates: of the live line on a terminal, and of the lines in a log. */
const LIVE_INTERVAL = 100;
const LOG_INTERVAL = 5000;

const ERASE_LINE = '\r\x1b[K';

/**
 * Does some work with its progress and warnings on standard error, and leaves the line clear after it.
 * `doing` is shown for as long as there is no estimate.
 */
export async function withProgress<T>(
  { stderr, signal }: Terminal,
  work: (monitor: Monitor) => Promise<T>,
  { doing = 'warming up', now = (): number => performance.now() } = {},
): Promise<T> {
  let share: number | undefined;
  let steps = 0;
  let warnings = 0;
  let shownAt = stderr.isTTY ? -Infinity : now();
  const clear = stderr.isTTY ? ERASE_LINE : '';

  function show(): void {
    if (now() - shownAt < (stderr.isTTY ? LIVE_INTERVAL : LOG_INTERVAL)) return;
    shownAt = now();
    const read = share === undefined ? '' : `${percent(share, 0)} read, `;
    const line = read + (steps === 0 ? doing : `${plural(steps, 'step')} estimated`);
    stderr.write(stderr.isTTY ? clear + line.slice(0, (stderr.columns || 80) - 1) : `${line}\n`);
  }

  try {
    return await work({
      signal,
      onProgress(done) {
        share = done;
        show();
      },
      onEstimate() {
        steps++;
        show();
      },
      onActivity(activity) {
        doing = activity;
        show();
      },
      onWarning(warning) {
        if (++warnings <= MAX_WARNINGS) stderr.write(`${clear}warning: ${printable(warning)}\n`);
      },
      onPass(pass, logLikelihood) {
        shownAt = now();
        stderr.write(`${clear}pass ${pass}: log-likelihood ${logLikelihood.toFixed(4)} a reading\n`);
      },
    });
  } finally {
    if (clear) stderr.write(clear);
    if (warnings > MAX_WARNINGS) stderr.write(`warning: and ${warnings - MAX_WARNINGS} more\n`);
  }
}
