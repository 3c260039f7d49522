import type { ComponentChildren, JSX } from 'preact';

/** Stands in for a page or a panel that has nothing to show, and says why. */
export function Notice(props: {
  title: string;
  busy?: boolean;
  error?: string;
  children?: ComponentChildren;
}): JSX.Element {
  return (
    <div class="notice" role="status">
      {props.busy && <span class="spinner" />}
      <h2>{props.title}</h2>
      <Failure error={props.error} />
      {props.children}
    </div>
  );
}

export function Failure({ error }: { error?: string }): JSX.Element | null {
  return error === undefined ? null : <p class="failure">Could not load: {error}. Trying again…</p>;
}
