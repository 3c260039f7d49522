import type { ComponentChildren, JSX } from 'preact';
import { SHADE } from './paint-ground.js';
import { MARKS } from './paint-zones.js';
import { css, FULL, mix, type Palette, type Rgb } from './palette.js';
import { brief, counted, roundDown } from './scales.js';
import type { Scene } from './scene.js';

/** The radius of the largest sample that fits. */
const SAMPLE = 10;

function Key(props: { text: string; children: ComponentChildren }): JSX.Element {
  return (
    <li>
      <svg width="22" height="22" viewBox="-11 -11 22 22" aria-hidden="true">
        {props.children}
      </svg>
      {props.text}
    </li>
  );
}

/** Samples are drawn at the map's own scale, and only what is on the map is explained. */
export function Legend(props: { scene: Scene; palette: Palette; outlined: boolean }): JSX.Element {
  const { scene, palette } = props;
  const { spots, arrows, topCount, topFlow, final } = scene;
  const count = roundDown(topCount * Math.min(1, (SAMPLE / scene.radiusOf(topCount)) ** 2));
  const moves = roundDown(topFlow);
  const width = scene.widthOf(moves);
  const arrow = (text: string, colour: Rgb): JSX.Element => (
    <Key text={text}>
      <path d={`M-11 ${width}H11L${Math.max(-4, 11 - 3 * width)} ${-width}V0H-11Z`} fill={css(colour)} />
    </Key>
  );
  const mark = (
    text: string,
    { shape, sign }: (typeof MARKS)[keyof typeof MARKS],
    colour: Rgb,
  ): JSX.Element => (
    <Key text={text}>
      <path d={shape} fill={css(colour)} />
      <path d={sign} stroke={css(palette.land)} stroke-width="1.8" stroke-linecap="round" />
    </Key>
  );
  const focused = arrows.some(({ role }) => role !== 'plain');
  return (
    <ul class="zm-legend" aria-label="Legend">
      <Key text={`${brief(count)} present${final ? '' : ', provisional'}`}>
        <circle
          r={scene.radiusOf(count)}
          fill={css(palette.zone, final ? 1 : 0.45)}
          stroke={final ? 'none' : css(palette.zone)}
          stroke-width="1.5"
          stroke-dasharray="3.5 2.5"
        />
      </Key>
      {props.outlined && (
        <Key text={`${brief(topCount)} or more`}>
          <rect
            x="-8"
            y="-8"
            width="16"
            height="16"
            fill={css(mix(palette.land, palette.zone, SHADE), 0.8)}
          />
        </Key>
      )}
      {focused && arrow(`${counted(moves, 'move')} in`, palette.in)}
      {focused ? arrow('out', palette.out) : arrow(counted(moves, 'move'), palette.strong)}
      {spots.some((spot) => spot.ring > 0) && (
        <>
          <Key text="capacity">
            <circle r="8" fill="none" stroke={css(palette.zone)} />
          </Key>
          <Key text={`${100 * FULL}% full`}>
            <circle r="8" fill="none" stroke={css(palette.full)} />
            <circle r="6.5" fill={css(palette.full)} />
          </Key>
        </>
      )}
      {spots.some((spot) => spot.alerting) && mark('alert', MARKS.alert, palette.alert)}
      {spots.some((spot) => spot.fault) && mark('faulty counter', MARKS.fault, palette.text)}
    </ul>
  );
}
