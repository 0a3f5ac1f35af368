/** From an attribute's values to colours, as 0xRRGGBB. */
import type { SchemaAttribute } from '../api.js';
import { amountOf, formatValue } from '../attributes.js';

/** Ordered so that the first few differ most. All are light enough for the dark background. */
export const NODE_COLOURS = [
  0x4dabf7, 0xff922b, 0x51cf66, 0xf06595, 0xb197fc, 0xffd43b, 0x22d3c5, 0xff5a52, 0xb5e655, 0xe07bf5, 0xa5e3ff,
  0xd9a679, 0x6c7bff, 0xffc2d4, 0x1f9e78, 0xf4f0d0,
];
/** Paler than the node colours. The commonest type gets the neutral first one, so that rarer types stand out. */
export const EDGE_COLOURS = [0x8fa3c8, 0xf2b880, 0x7fdcb4, 0xf09ac0, 0xc3b1ff, 0xece07a, 0x7fdcf0, 0xf58a80];
export const OTHER_COLOUR = 0x8590a6;
export const RAMP = [0x4a4fc4, 0x2f93d6, 0x2fcfb0, 0xb5e655, 0xffe066];
const DARKEST = 90;

export interface ColourScale {
  colourOf(value: unknown): number;
  /** For categories. */
  entries?: [name: string, colour: number][];
  /** For amounts: the values at the ramp's two ends. */
  ends?: [low: number, high: number];
}

export function cssOf(colour: number): string {
  return `#${colour.toString(16).padStart(6, '0')}`;
}

function mix(from: number, to: number, share: number): number {
  const channel = (shift: number): number =>
    Math.round(((from >> shift) & 255) * (1 - share) + ((to >> shift) & 255) * share) << shift;
  return channel(16) | channel(8) | channel(0);
}

function topOf(namespace: string): string {
  return namespace.split(/[./:]/, 1)[0] || namespace;
}

/** The colours come from the whole graph's counts, so a filter never changes them. */
export function categoryScale({ name, values = [] }: SchemaAttribute, rows: number, palette: number[]): ColourScale {
  // With more namespaces than colours, each takes the colour of its top-level namespace.
  const tops = new Set(values.map(({ value }) => topOf(String(value))));
  const byTop = name === 'namespace' && values.length > palette.length && tops.size > 2;
  const groupOf = (value: unknown): string => (byTop ? topOf(formatValue(value)) : formatValue(value));
  const counts = new Map<string, number>();
  for (const { value, count } of values) counts.set(groupOf(value), (counts.get(groupOf(value)) ?? 0) + count);
  const groups = [...counts].sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1)).slice(0, palette.length);
  const colours = new Map(groups.map(([group], rank) => [group, palette[rank]]));
  const hasOthers = groups.reduce((sum, [, count]) => sum + count, 0) < rows;
  return {
    colourOf: (value) => {
      const known = [value].flat().find((item) => item !== undefined && colours.has(groupOf(item)));
      return known === undefined ? OTHER_COLOUR : colours.get(groupOf(known))!;
    },
    entries: hasOthers ? [...colours, ['other or none', OTHER_COLOUR]] : [...colours],
  };
}

/** For groups numbered from `first`. Beyond the palette's end, its colours repeat in greyer tints. */
export function numberedScale(first: number, present: number[]): ColourScale {
  const colourOf = (value: unknown): number => {
    if (!Number.isInteger(value) || (value as number) < first) return OTHER_COLOUR;
    const rank = (value as number) - first;
    const round = Math.floor(rank / NODE_COLOURS.length);
    return mix(NODE_COLOURS[rank % NODE_COLOURS.length], OTHER_COLOUR, round / (round + 2));
  };
  const listed = [...new Set(present)].sort((a, b) => a - b).slice(0, NODE_COLOURS.length);
  return { colourOf, entries: listed.map((value) => [String(value), colourOf(value)]) };
}

/** Most amounts in a graph are heavily skewed, so the ramp is bent until the mean lies near its middle. */
export function rampScale(low: number, high: number, mean: number): ColourScale {
  const power = Math.min(Math.max(Math.log(0.4) / Math.log((mean - low) / (high - low)), 0.25), 1) || 1;
  return {
    colourOf: (value) => {
      const amount = amountOf(value);
      if (Number.isNaN(amount)) return OTHER_COLOUR;
      const at = Math.min(Math.max((amount - low) / (high - low) || 0, 0), 1) ** power * (RAMP.length - 1);
      const step = Math.min(Math.floor(at), RAMP.length - 2);
      return mix(RAMP[step], RAMP[step + 1], at - step);
    },
    ends: [low, high],
  };
}

/** For values that are CSS colours. Dark ones are lightened, so that they show on the dark background. */
export function literalScale(): ColourScale {
  const parser = new OffscreenCanvas(1, 1).getContext('2d')!;
  const parsed = new Map<unknown, number>();
  const parse = (value: unknown): number => {
    parser.fillStyle = cssOf(OTHER_COLOUR);
    if (typeof value === 'string') parser.fillStyle = value;
    const text = String(parser.fillStyle);
    const parts = text.startsWith('#') ? text.match(/\w\w/g)!.map((hex) => parseInt(hex, 16)) : text.match(/[\d.]+/g)!;
    const [red, green, blue] = parts.map(Number);
    const brightness = 0.3 * red + 0.59 * green + 0.11 * blue;
    return mix((red << 16) | (green << 8) | blue, 0xffffff, Math.max(0, (DARKEST - brightness) / (255 - brightness)));
  };
  return { colourOf: (value) => parsed.get(value) ?? parsed.set(value, parse(value)).get(value)! };
}
