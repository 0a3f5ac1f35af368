import type { ViewNode } from '../client/index.js';
import { ranked, type GraphStats } from './api.js';

/** Ordered so that the first few differ most. All are light enough for the dark background. */
const COLOURS = (
  '#4dabf7 #ff922b #51cf66 #f06595 #b197fc #ffd43b #22d3c5 #ff5a52 ' +
  '#b5e655 #e07bf5 #a5e3ff #d9a679 #6c7bff #ffc2d4 #1f9e78 #f4f0d0'
).split(' ');
export const OTHER_COLOUR = '#8590a6';

export const COLOUR_FIELDS = {
  namespace: { title: 'Namespace', tally: 'namespaces' },
  node_type: { title: 'Type', tally: 'node_types' },
  domain: { title: 'Domain', tally: 'domains' },
} as const;

export type ColourField = keyof typeof COLOUR_FIELDS;

function topOf(namespace: string): string {
  return namespace.split(/[./:]/, 1)[0] || namespace;
}

/** Colours come from the whole graph's counts, so a filter never changes them. */
export class Palette {
  readonly colours = new Map<string, string>();
  /** Whether some node has none of `colours`. */
  readonly hasOthers: boolean;
  private readonly byTop: boolean;

  constructor(
    readonly field: ColourField,
    stats: GraphStats,
  ) {
    const tally = Object.entries(stats[COLOUR_FIELDS[field].tally]);
    const tops = new Map<string, number>();
    for (const [name, count] of tally) tops.set(topOf(name), (tops.get(topOf(name)) ?? 0) + count);
    // With more namespaces than colours, each shares the colour of the one that it lies under.
    this.byTop = field === 'namespace' && tally.length > COLOURS.length && tops.size > 2;
    const groups = ranked(this.byTop ? tops : tally).slice(0, COLOURS.length);
    groups.forEach(([name], rank) => this.colours.set(name, COLOURS[rank]));
    this.hasOthers = groups.reduce((sum, [, count]) => sum + count, 0) < stats.nodes;
  }

  colourOfName(name: string | undefined): string {
    if (this.colours.size === 0) return COLOURS[0];
    return (name !== undefined && this.colours.get(this.byTop ? topOf(name) : name)) || OTHER_COLOUR;
  }

  colourOf(node: ViewNode): string {
    return this.colourOfName(node[this.field]);
  }
}

/** The first field that tells nodes apart. */
export function bestColourField(stats: GraphStats): ColourField {
  const fields = Object.keys(COLOUR_FIELDS) as ColourField[];
  return fields.find((field) => Object.keys(stats[COLOUR_FIELDS[field].tally]).length > 1) ?? 'node_type';
}
