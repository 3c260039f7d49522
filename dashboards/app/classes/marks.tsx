import type { JSX } from 'preact';
import type { Theme } from '../theme.js';

/** From Okabe and Ito's palette, which the common kinds of colour blindness tell apart. */
const COLOURS = {
  light: ['#0072b2', '#e69f00', '#009e73', '#cc79a7', '#56b4e9', '#d55e00', '#3d4654'],
  dark: ['#56b4e9', '#e69f00', '#1fbf92', '#e08fbd', '#f0e442', '#f0742a', '#d5dbe5'],
};

/** Paths of about the area of a unit circle. Eight shapes and seven colours give 56 classes a mark each. */
const SHAPES = [
  'M1 0A1 1 0 1 1-1 0A1 1 0 1 1 1 0Z',
  'M0-1.3L1.25 .9H-1.25Z',
  'M-.88-.88H.88V.88H-.88Z',
  'M0-1.25L1.25 0L0 1.25L-1.25 0Z',
  'M-.42-1.15H.42V-.42H1.15V.42H.42V1.15H-.42V.42H-1.15V-.42H-.42Z',
  'M0 1.3L1.25-.9H-1.25Z',
  'M0-1.4L.41-.57L1.33-.43L.67.22L.82 1.13L0 .7L-.82 1.13L-.67.22L-1.33-.43L-.41-.57Z',
  'M-1.1-1H1.1L.35 0L1.1 1H-1.1L-.35 0Z',
];

export interface Mark {
  readonly colour: string;
  readonly shape: string;
}

export type Marks = (label: string | undefined) => Mark;

const UNCLASSED: Mark = { colour: '#8792a2', shape: 'M.6 0A.6 .6 0 1 1-.6 0A.6 .6 0 1 1 .6 0Z' };

/** Marks go by the order in which classes were met, so that a new one does not change the others'. */
export function marksOf(labels: readonly string[], theme: Theme): Marks {
  const colours = COLOURS[theme];
  const marks = new Map<string | undefined, Mark>(
    labels.map((label, i) => [
      label,
      { colour: colours[i % colours.length], shape: SHAPES[i % SHAPES.length] },
    ]),
  );
  return (label) => marks.get(label) ?? UNCLASSED;
}

export function ClassName({ label, marks }: { label?: string; marks: Marks }): JSX.Element {
  const { colour, shape } = marks(label);
  return (
    <span class="class-name" title={label}>
      <svg viewBox="-1.5 -1.5 3 3" aria-hidden="true">
        <path d={shape} fill={colour} />
      </svg>
      <bdi class="clip">{label ?? 'No class'}</bdi>
    </span>
  );
}
