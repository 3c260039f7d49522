import type { RunStatus } from '../records/status.js';

/** Work in hand for longer than this many milliseconds is taken to be stuck. */
export const STUCK_AFTER = 5 * 60_000;

export interface Health {
  readonly status: 'ok' | 'degraded' | 'stuck';
  readonly phase: RunStatus['phase'];
  /** A number only: the probes need no token, so they give no names. */
  readonly failedSites: number;
}

/** A failed site does not fail the probe, since a restart would stop the others and mend nothing. */
export function healthOf({ phase, busySince, sites }: RunStatus): Health {
  const failedSites = [...sites.values()].filter(({ failure }) => failure !== undefined).length;
  const stuck = busySince !== undefined && Date.now() - busySince > STUCK_AFTER;
  return { status: stuck ? 'stuck' : failedSites > 0 ? 'degraded' : 'ok', phase, failedSites };
}
