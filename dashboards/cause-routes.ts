import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { refusal } from '../records/access.js';
import type { CauseBoard, Diagnosis } from '../records/causes.js';
import type { CauseKey, CauseSummary, DashboardView } from '../records/view.js';
import { formatTime } from '../records/time-text.js';
import type { CausesView, DiagnosisRow } from './cause-api.js';
import * as schemas from './cause-schemas.js';
import { routeSchema } from './schemas.js';

const WRONG = { 400: 'A parameter is wrong.' };

const diagnosisOf = ({ cause, kind, probability, zones, witnesses }: Diagnosis): Diagnosis => ({
  cause,
  kind,
  probability,
  zones,
  // JSON has no infinity, which is the weight of a reading that settles the matter.
  witnesses: witnesses.map(({ variable, reading, weight }) => ({
    variable,
    reading,
    weight: Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, weight)),
  })),
});

function viewOf({ diagnosis, site, revision }: CauseSummary, board: CauseBoard): CausesView {
  const { method, converged, evidenceVersion, total, readings, offset } = board;
  const text = (time: number): string => formatTime({ time, offset });
  return {
    ...{ diagnosis, site, revision, method, converged, evidenceVersion, total, readings },
    time: text(board.time),
    causes: board.causes.map((each) => ({
      ...diagnosisOf(each),
      prior: each.prior,
      since: each.since === undefined ? undefined : text(each.since),
    })),
    past: board.past.map((each) => ({
      ...diagnosisOf(each),
      since: text(each.since),
      until: text(each.until),
    })),
  };
}

export function addCauseRoutes(app: FastifyInstance, { causes, status }: DashboardView): void {
  app.get(
    '/api/diagnoses',
    { schema: routeSchema("Each diagnosis's sites", z.strictObject({}), schemas.diagnosesAnswer, WRONG) },
    (): { rows: DiagnosisRow[] } => ({
      rows:
        causes?.list().map((summary) => ({
          ...summary,
          stillFor: Math.floor(causes.stillFor(summary) / 1000),
          failure: status.sites.get(summary.site)?.failure,
        })) ?? [],
    }),
  );
  app.get<{ Querystring: Partial<CauseKey> }>(
    '/api/causes',
    {
      schema: routeSchema(
        "A site's likeliest causes with their evidence, and its past incidents",
        schemas.causesQuery,
        schemas.causesAnswer,
        { ...WRONG, 404: 'There is no such diagnosis or site, or it has had no reading yet.' },
      ),
    },
    ({ query: { diagnosis, site } }): CausesView => {
      if (!causes) throw refusal(404, 'this pipeline has no diagnose operator');
      const all = causes.list();
      if (all.length === 0) throw refusal(404, 'no diagnosis has had a reading yet');
      const summary = all.find(
        (each) => (diagnosis ?? each.diagnosis) === each.diagnosis && (site ?? each.site) === each.site,
      );
      if (!summary) throw refusal(404, 'there is no such diagnosis or site; /api/diagnoses lists them');
      const board = causes.board(summary);
      if (!board) throw refusal(404, 'the diagnosis has started afresh, and has had no reading yet');
      return { ...viewOf(summary, board), filter: causes.filterOf(summary.diagnosis) };
    },
  );
}
