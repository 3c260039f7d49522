import './styles/index.css';
import type { Signal } from '@preact/signals';
import { type ComponentChildren, type JSX, render } from 'preact';
import { useEffect, useErrorBoundary } from 'preact/hooks';
import { useBoard } from './board.js';
import type { Feed } from './feed.js';
import { PAGES } from './pages.js';
import { Header } from './parts/header.js';
import { Notice } from './parts/notice.js';
import { switchTheme, type Theme, themeSignal } from './theme.js';
import { type Navigation, navigation } from './view.js';

export function mount(root: HTMLElement, feed: Feed): void {
  root.replaceChildren();
  root.classList.add('app');
  render(<App feed={feed} navigation={navigation()} theme={themeSignal()} />, root);
}

function App(props: { feed: Feed; navigation: Navigation; theme: Signal<Theme> }): JSX.Element {
  const { value: board, error } = useBoard(props.feed, props.navigation, props.theme.value);
  const pages = PAGES.filter((page) => board && (page.offered?.(board) ?? true));
  const page = pages.find(({ name }) => name === board?.view.value.page) ?? pages[0] ?? PAGES[0];
  const title = [board && page.title, board?.overview.name, 'Tallyflow'].filter(Boolean).join(' · ');
  useEffect(() => void (document.title = title), [title]);

  if (!board) {
    return (
      <main>
        {error ? <Notice title="The dashboard cannot load" error={error} /> : <Notice title="Loading" busy />}
      </main>
    );
  }
  const lost = board.site ? board.site.watch.connection.value === 'lost' : error !== undefined;
  return (
    <>
      <Header
        board={board}
        pages={pages}
        current={page}
        lost={lost}
        onTheme={() => switchTheme(props.theme)}
      />
      {lost && (
        <p class="banner" role="alert">
          <strong>Disconnected.</strong> What is shown may be out of date. Trying again…
        </p>
      )}
      <main>
        <Boundary key={page.name}>
          <page.Body board={board} />
        </Boundary>
      </main>
    </>
  );
}

/** A fault in one page leaves the others within reach. */
function Boundary({ children }: { children: ComponentChildren }): JSX.Element {
  const [error, retry] = useErrorBoundary((cause) => console.error(cause)) as [unknown, () => void];
  if (!error) return <>{children}</>;
  return (
    <Notice title="This page could not be drawn">
      <p>{String(error)}</p>
      <button onClick={retry}>Try again</button>
    </Notice>
  );
}
