import type { JSX } from 'preact';

/** A few options side by side, of which one is on. */
export function Choice(props: {
  label: string;
  options: readonly (readonly [value: string | undefined, text: string])[];
  value: string | undefined;
  onChoose(value: string | undefined): void;
}): JSX.Element {
  return (
    <div class="choice" role="group" aria-label={props.label}>
      {props.options.map(([value, text]) => (
        <button key={text} aria-pressed={value === props.value} onClick={() => props.onChoose(value)}>
          {text}
        </button>
      ))}
    </div>
  );
}
