import type { JSX } from 'preact';
import type { Board } from '../board.js';
import { useAnswer, useBeat } from '../data/hooks.js';
import { plural } from '../numbers.js';
import { Notice } from '../parts/notice.js';

/** Says why there is no site to show. */
export function NoSite({ board }: { board: Board }): JSX.Element {
  const { feed, overview } = board;
  const empty = overview.sites.length === 0;
  const beat = useBeat(empty ? 2000 : undefined);
  const pipeline = useAnswer('pipeline', [beat], async () => (empty ? feed.pipeline?.() : undefined)).value;
  if (!empty) {
    const { site, filter } = board.view.value;
    if (
      overview.sites.some(
        (each) => (site ?? each.site) === each.site && (filter ?? each.filter) === each.filter,
      )
    ) {
      return <Notice title="Loading history" busy />;
    }
    return (
      <Notice title={`There is no site “${site ?? filter}”`}>
        <p>
          It may not have been estimated yet. <a href="#">Show the first site</a>
        </p>
      </Notice>
    );
  }
  if (!feed.follow) return <Notice title="This report holds no steps" />;

  const components = pipeline?.components ?? [];
  const read = components.reduce((sum, { role, records }) => sum + (role === 'source' ? records : 0), 0);
  const refused = components.reduce((sum, { deadLetters }) => sum + deadLetters, 0);
  const ended = pipeline?.phase === 'ended';
  return (
    <Notice title={ended ? 'The run ended without an estimate' : 'Waiting for the first step'} busy={!ended}>
      {pipeline && (
        <p>
          {plural(read, 'record')} read{refused > 0 && `, and ${plural(refused, 'dead letter')}`}.
        </p>
      )}
      <p>
        The map appears once a <code>collectiveFilter</code> has estimated a step. A step closes when counts
        from a later one arrive.
      </p>
      <a href={board.href({ page: 'pipeline' })}>See the pipeline</a>
    </Notice>
  );
}
