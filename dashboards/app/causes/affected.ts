import type { AlertRow } from '../../api.js';
import type { Board } from '../board.js';
import { useAnswer } from '../data/hooks.js';

/** For those of a site's alerts that are about a cause, gives the zones that the cause affects. */
export function useAffected(
  { feed, site, diagnoses }: Board,
  alerts: readonly AlertRow[],
): (alert: AlertRow) => readonly string[] | undefined {
  const names = [...new Set(alerts.flatMap(({ diagnosis }) => diagnosis ?? []))];
  const changes = [diagnoses.value, JSON.stringify(alerts.map(({ cause }) => cause))];
  const { value: views } = useAnswer(JSON.stringify([site?.site, names]), changes, () =>
    Promise.all(names.map(async (diagnosis) => feed.causes?.causes({ diagnosis, site: site?.site }))),
  );
  return ({ diagnosis, cause }) => {
    if (diagnosis === undefined) return undefined;
    const { causes = [], past = [] } = views?.find((view) => view?.diagnosis === diagnosis) ?? {};
    return [...causes, ...past].find((each) => each.cause === cause)?.zones ?? [];
  };
}
