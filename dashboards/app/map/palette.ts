export type Rgb = readonly [number, number, number];

/** Arrivals are blue and departures orange, a pair that each kind of colour blindness tells apart. */
export const PALETTES = {
  light: {
    ground: [238, 242, 246],
    land: [252, 253, 254],
    line: [214, 222, 231],
    text: [27, 38, 52],
    muted: [92, 106, 124],
    zone: [62, 84, 148],
    full: [226, 160, 0],
    alert: [196, 36, 48],
    weak: [96, 184, 190],
    strong: [0, 98, 116],
    in: [0, 114, 200],
    out: [213, 94, 0],
  },
  dark: {
    ground: [11, 16, 24],
    land: [20, 28, 41],
    line: [35, 47, 64],
    text: [228, 235, 244],
    muted: [146, 161, 181],
    zone: [140, 160, 240],
    full: [250, 210, 80],
    alert: [255, 105, 105],
    weak: [30, 140, 158],
    strong: [160, 250, 232],
    in: [86, 180, 255],
    out: [255, 160, 60],
  },
} as const satisfies Record<string, Record<string, Rgb>>;

export type Palette = Readonly<Record<keyof typeof PALETTES.light, Rgb>>;

/** The share of its capacity from which a zone is drawn as full. */
export const FULL = 0.9;

export const css = ([r, g, b]: Rgb, alpha = 1): string => `rgba(${r},${g},${b},${alpha})`;

export function mix(from: Rgb, to: Rgb, share: number): Rgb {
  const channel = (i: number): number => Math.round(from[i] + (to[i] - from[i]) * Math.min(1, share));
  return [channel(0), channel(1), channel(2)];
}
