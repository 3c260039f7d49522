import { type ReadonlySignal, signal } from '@preact/signals';

const KEYS = [
  'page',
  'filter',
  'site',
  'zone',
  'time',
  'as',
  'flows',
  'span',
  'truth',
  'classifier',
  'node',
  'class',
  'diagnosis',
  'cause',
] as const;

/** All that a link restores. What is absent has its default: without a `time`, the newest step is shown. */
export type View = { readonly [Key in (typeof KEYS)[number]]?: string };

export function viewOf(hash: string): View {
  const given = new URLSearchParams(hash.replace(/^#/, ''));
  const view: View = Object.fromEntries(
    KEYS.flatMap((key) => (given.get(key) ? [[key, given.get(key)]] : [])),
  );
  return view.time && Number.isNaN(Date.parse(view.time)) ? { ...view, time: undefined } : view;
}

export function hashOf(view: View): string {
  const pairs = KEYS.flatMap((key) => (view[key] ? [[key, view[key]]] : []));
  return `#${new URLSearchParams(pairs).toString().replaceAll('%3A', ':')}`;
}

export interface Navigation {
  readonly view: ReadonlySignal<View>;
  /** A change that Back undoes. */
  go(change: View): void;
  /** A change too frequent for the browser's history, such as scrubbing. */
  adjust(change: View): void;
  href(change: View): string;
}

/** Browsers refuse a page that rewrites its URL more than about three times a second. */
const WRITE_EVERY = 350;

/** Keeps the view in the URL's hash, which needs no server and works from a file. */
export function navigation(): Navigation {
  const view = signal(viewOf(location.hash));
  let timer: ReturnType<typeof setTimeout> | undefined;
  const cancel = (): void => {
    clearTimeout(timer);
    timer = undefined;
  };
  const write = (): void => {
    cancel();
    history.replaceState(null, '', hashOf(view.peek()));
  };
  addEventListener('hashchange', () => {
    cancel();
    view.value = viewOf(location.hash);
  });
  return {
    view,
    go(change) {
      const next = { ...view.peek(), ...change };
      if (hashOf(next) === hashOf(view.peek())) return;
      if (timer) write();
      history.pushState(null, '', hashOf(next));
      view.value = next;
    },
    adjust(change) {
      view.value = { ...view.peek(), ...change };
      timer ??= setTimeout(write, WRITE_EVERY);
    },
    href: (change) => hashOf({ ...view.value, ...change }),
  };
}
