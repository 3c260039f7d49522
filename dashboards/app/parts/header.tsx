import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Board } from '../board.js';
import type { AppPage } from '../pages.js';
import { Icon } from './icon.js';
import { Picker } from './picker.js';

export function Header(props: {
  board: Board;
  pages: readonly AppPage[];
  current: AppPage;
  lost: boolean;
  onTheme(): void;
}): JSX.Element {
  const { board, lost } = props;
  const { name, kind, sites } = board.overview;
  const options = useMemo(() => {
    const several = sites.some(({ filter }) => filter !== sites[0].filter);
    return sites.map(({ filter, site }) => ({ filter, text: site, detail: several ? filter : undefined }));
  }, [sites]);
  const chosen = options.find(
    ({ filter, text }) => filter === board.site?.filter && text === board.site.site,
  );
  const state =
    kind === 'report'
      ? 'Report'
      : lost
        ? 'Disconnected'
        : board.site?.watch.connection.value === 'connecting'
          ? 'Connecting'
          : 'Connected';
  return (
    <header class="top">
      <h1>
        <Icon name="brand" />
        <span class="brand">Tallyflow</span>
        <span class="clip">{name}</span>
      </h1>
      {sites.length > 1 && (
        <Picker
          label="Site"
          icon="site"
          options={options}
          chosen={chosen && [chosen.text, chosen.detail].filter(Boolean).join(' · ')}
          onPick={({ filter, text }) => board.go({ filter, site: text, zone: undefined, time: undefined })}
        />
      )}
      <nav aria-label="Pages">
        {props.pages.map((page, at) => {
          const badge = page.badge?.(board);
          return (
            <a
              key={page.name}
              href={board.href({ page: at ? page.name : undefined })}
              aria-current={page === props.current ? 'page' : undefined}
            >
              {page.title}
              {badge && <span class="badge">{badge}</span>}
            </a>
          );
        })}
      </nav>
      <span class={`connection ${state.toLowerCase()}`} role="status">
        {state}
      </span>
      <button
        class="quiet"
        aria-label={`Use the ${board.theme === 'dark' ? 'light' : 'dark'} theme`}
        onClick={props.onTheme}
      >
        <Icon name="theme" />
      </button>
    </header>
  );
}
