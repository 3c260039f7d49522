import type { JSX } from 'preact';

export function ZoomButtons(props: { whole: string; onZoom(by: number): void; onFit(): void }): JSX.Element {
  const button = (label: string, path: string, act: () => void): JSX.Element => (
    <button type="button" aria-label={label} title={label} onClick={act}>
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <path d={path} />
      </svg>
    </button>
  );
  return (
    <div class="zm-buttons">
      {button('Zoom in', 'M3 8H13M8 3V13', () => props.onZoom(1))}
      {button('Zoom out', 'M3 8H13', () => props.onZoom(-1))}
      {button(props.whole, 'M2 6V2H6M10 2H14V6M14 10V14H10M6 14H2V10', () => props.onFit())}
    </div>
  );
}
