import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { LIKELY } from '../../../records/view.js';
import type {
  CauseKey,
  CauseRoutes,
  CauseRow,
  CausesView,
  DiagnosisRow,
  IncidentRow,
} from '../../cause-api.js';
import type { Board } from '../board.js';
import { useAnswer } from '../data/hooks.js';
import { Failure, Notice } from '../parts/notice.js';
import { Picker } from '../parts/picker.js';
import { CauseItem, type Setting } from './cause-item.js';
import './causes.css';
import { Verdict } from './verdict.js';

/** The unlikely causes, and the past incidents, that are listed before the rest are asked for. */
const [RUNNERS_UP, RECENT] = [3, 8];

export function likelyBadge({ diagnoses }: Board): string | undefined {
  const count = diagnoses.value?.reduce((sum, { likely }) => sum + likely, 0);
  return count ? String(count) : undefined;
}

export function CausesPage({ board }: { board: Board }): JSX.Element {
  const { value: rows, error } = board.diagnoses;
  const { diagnosis, site } = board.view.value;
  // The site on screen stays as others appear.
  const last = useMemo<Partial<CauseKey>>(() => ({}), []);
  const routes = board.feed.causes;
  if (!rows || !routes) return <Notice title="Loading causes" busy={!error} error={error} />;
  const fits = rows.filter(
    (each) => (diagnosis ?? each.diagnosis) === each.diagnosis && (site ?? each.site) === each.site,
  );
  const row =
    fits.find((each) => each.site === last.site && each.diagnosis === last.diagnosis) ??
    fits.find(({ likely }) => likely > 0) ??
    fits.at(0);
  Object.assign(last, row);
  if (row) return <Loader key={JSON.stringify([row.diagnosis, row.site])} {...{ board, routes, row }} />;
  return rows.length > 0 ? (
    <Notice title={`There is no diagnosis for “${site ?? diagnosis}”`}>
      <a href="#page=causes">Show another</a>
    </Notice>
  ) : (
    <Notice title="Waiting for readings" busy error={error}>
      <p>
        Causes appear once the <code>diagnose</code> operator has had a reading.
      </p>
      <a href={board.href({ page: 'pipeline' })}>See the pipeline</a>
    </Notice>
  );
}

function Loader({
  board,
  routes,
  row,
}: {
  board: Board;
  routes: CauseRoutes;
  row: DiagnosisRow;
}): JSX.Element {
  const { diagnosis, site, revision } = row;
  const { value: view, error } = useAnswer('causes', [revision], () => routes.causes({ diagnosis, site }));
  const filter = board.overview.sites.find(
    (each) => each.filter === view?.filter && each.site === site,
  )?.filter;
  const layout = useAnswer(filter ?? '', [board.resets], async () =>
    filter === undefined ? undefined : board.feed.layout({ filter, site }),
  ).value;
  const names = useMemo(() => new Map(layout?.zones.map(({ zone, name }) => [zone, name])), [layout]);
  if (!view) return <Notice title="Loading causes" busy={!error} error={error} />;

  const setting = { board, view, nameOf: (zone: string) => names.get(zone) || zone };
  const sought = soughtIn(view, board);
  const likely = view.causes.filter(({ probability }) => probability > LIKELY).length;
  return (
    <div class="sheet causes">
      <Sites board={board} row={row} />
      <Failure error={error ?? board.diagnoses.error} />
      <Verdict view={view} row={row} />
      <section class="card" aria-label="Causes now">
        <h2>
          Causes now <span class="muted">likeliest first, of {view.total.toLocaleString('en')} watched</span>
        </h2>
        <CauseList {...{ setting, sought }} causes={view.causes} first={likely + RUNNERS_UP} />
      </section>
      <section class="card" aria-label="Past incidents">
        <h2>
          Past incidents <span class="muted">newest first, each at its peak</span>
        </h2>
        {view.past.length === 0 && <p class="muted">None has ended yet.</p>}
        <CauseList {...{ setting, sought }} causes={view.past} first={RECENT} />
      </section>
      <p class="muted footnote">
        A reading multiplies (×) or divides (÷) the odds of a cause by the factor beside it, given all the
        other readings: one that repeats what the rest say weighs little. Several causes can hold at once, so
        their probabilities need not add up to 100%.
      </p>
    </div>
  );
}

/** The cause that the URL names: its first spell that had not ended by the URL's time, or else as it is now. */
function soughtIn({ causes, past }: CausesView, { view }: Board): CauseRow | IncidentRow | undefined {
  const { cause, time } = view.value;
  const spells = past.filter(
    (each) => each.cause === cause && Date.parse(each.until) > Date.parse(time ?? ''),
  );
  return spells.at(-1) ?? causes.find((each) => each.cause === cause);
}

function CauseList(props: {
  setting: Setting;
  causes: readonly (CauseRow | IncidentRow)[];
  first: number;
  sought?: CauseRow | IncidentRow;
}): JSX.Element {
  const { causes, first, sought } = props;
  const [all, showAll] = useState(false);
  const shown = causes.filter((cause, rank) => all || rank < first || cause === sought);
  return (
    <>
      <ol>
        {shown.map((cause) => (
          <CauseItem
            key={'until' in cause ? `${cause.since} ${cause.cause}` : cause.cause}
            {...{ setting: props.setting, cause, sought: cause === sought }}
          />
        ))}
      </ol>
      {causes.length > first && (
        <button onClick={() => showAll(!all)}>
          {all ? 'Show fewer' : `Show ${causes.length - first} more`}
        </button>
      )}
    </>
  );
}

/** Leads to the other sites and diagnoses, and says if any of them has a likely cause. */
function Sites({ board, row }: { board: Board; row: DiagnosisRow }): JSX.Element | null {
  const rows = board.diagnoses.value ?? [];
  if (rows.length < 2) return null;
  const options = [...rows]
    .sort((a, b) => b.likely - a.likely)
    .map(({ site, diagnosis, likely }) => ({
      diagnosis,
      text: site,
      detail: likely > 0 ? `${diagnosis} · ${likely} likely` : diagnosis,
    }));
  const elsewhere = rows.reduce((sum, { likely }) => sum + likely, -row.likely);
  return (
    <div class="row">
      <Picker
        label="Diagnosis"
        icon="site"
        options={options}
        chosen={`${row.site} · ${row.diagnosis}`}
        onPick={({ text, diagnosis }) =>
          board.go({ site: text, diagnosis, cause: undefined, zone: undefined })
        }
      />
      {elsewhere > 0 && <p class="warning">{elsewhere} likely elsewhere</p>}
    </div>
  );
}
