import { KINDS } from '../incidents/draw.js';
import { LASTS, type Outcome, runCity, SPAN } from '../incidents/trial.js';
import type { Row, Suite } from '../report.js';

/** Zones and people. The model's constants were chosen on seeds from 101, which are not scored. */
const CITIES = [
  [24, 2000],
  [30, 1000],
  [30, 3000],
  [36, 1500],
  [36, 4000],
  [42, 2500],
  [48, 2000],
  [60, 2000],
];
const FIRST_SEED = 11;
const EACH = 30;
/** The step of an incident at which it is scored, from 0. */
const SCORED = 2;
const BAR = 0.9;

const shareOf = (outcomes: readonly Outcome[], test: (outcome: Outcome) => boolean): number =>
  outcomes.filter(test).length / outcomes.length;
const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

function rowOf(incident: string, outcomes: readonly Outcome[], bar?: number): Row {
  const share = (test: (outcome: Outcome) => boolean): string => percent(shareOf(outcomes, test));
  const first = shareOf(outcomes, (outcome) => outcome.first[SCORED]);
  const met = first >= (bar ?? 0);
  return {
    Incident: incident,
    Count: outcomes.length,
    'Ranks first': bar
      ? { text: `${percent(first)} (≥ ${percent(bar)}: ${met ? 'met' : 'MISSED'})`, met }
      : percent(first),
    'Gateway rule': share(({ gatewayRule }) => gatewayRule[SCORED]),
    'Wider rule': share(({ widerRule }) => widerRule[SCORED]),
    [`First and above one half, at steps 1 to ${LASTS}`]: Array.from({ length: LASTS }, (_, k) =>
      Math.round(100 * shareOf(outcomes, ({ believed }) => believed[k])),
    ).join(', '),
    Cleared: share(({ cleared }) => cleared),
  };
}

export const incidents: Suite = async () => {
  const trials = CITIES.map(([zones, people], k) => runCity(FIRST_SEED + k, zones, people, EACH));
  const outcomes = trials.flatMap((trial) => trial.outcomes);
  const alarms = (by: 'diagnose' | 'gatewayRule' | 'widerRule'): number =>
    trials.reduce((sum, { falseAlarms }) => sum + falseAlarms[by], 0);
  return {
    about:
      `Incidents of ${LASTS} hourly steps in ${CITIES.length} simulated cities, through the filter and the diagnosis, scored at step ${SCORED + 1}. ` +
      `False alarms in ${(CITIES.length * SPAN) / 24} quiet days: ${alarms('diagnose')}, beside ${alarms('gatewayRule')} ` +
      `for the gateway rule and ${alarms('widerRule')} for the wider rule. Methods: ${trials.map(({ method }) => method).join(', ')}. ` +
      `Steps that did not converge: ${trials.reduce((sum, { unconverged }) => sum + unconverged, 0)}.`,
    rows: [
      ...KINDS.map((kind) =>
        rowOf(
          kind,
          outcomes.filter((outcome) => outcome.kind === kind),
        ),
      ),
      rowOf('all', outcomes, BAR),
    ],
  };
};
