import type { JSX } from 'preact';

const LINES = {
  back: 'M10 3.5 5.5 8l4.5 4.5',
  forward: 'M6 3.5 10.5 8 6 12.5',
  close: 'm4 4 8 8m0-8-8 8',
  search: 'M11.5 7a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0Zm-1.2 3.3L14 14',
  site: 'M8 14s4.5-4 4.5-7.5a4.5 4.5 0 0 0-9 0C3.5 10 8 14 8 14Zm0-7.5v.1',
  download: 'M8 2.5v8m-3-3 3 3 3-3M3 13.5h10',
  theme: 'M13.5 9.5a6 6 0 1 1-7-7 5 5 0 0 0 7 7Z',
  clear: 'M14.5 8a6.5 6.5 0 1 1-13 0 6.5 6.5 0 0 1 13 0ZM5.2 8.2l2 2 3.6-4',
  brand: 'M3 3v10M6.3 3v10M9.7 3v10M13 3v10M1 11.5l14-7',
};
/** Each severity has its own shape, so that colour is not needed to tell them apart. */
const SHAPES = {
  play: 'M4.5 2.5v11l9-5.5Z',
  pause: 'M4 3h3v10H4Zm5 0h3v10H9Z',
  info: 'M12.5 8a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0Z',
  warning: 'M8 2.5 14 13H2Z',
  critical: 'm8 1.5 6.5 6.5L8 14.5 1.5 8Z',
};

export function Icon({ name }: { name: keyof typeof LINES | keyof typeof SHAPES }): JSX.Element {
  const path = { ...LINES, ...SHAPES }[name];
  return (
    <svg class={`icon ${name in SHAPES ? 'solid' : ''}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={path} />
    </svg>
  );
}
