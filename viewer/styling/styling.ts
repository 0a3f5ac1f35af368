/** Which attributes give colour and size, and the scales that follow from them. */
import type { Client, ViewEdge, ViewNode } from '../../client/index.js';
import { Listeners } from '../../runtime/listeners.js';
import type { SchemaAttribute } from '../api.js';
import { amountOf, GROUPINGS, isCategory, isRange, NODE_FIELDS, valueOf } from '../attributes.js';
import { reportFailure } from '../notices.js';
import type { Schema } from '../schema.js';
import {
  categoryScale,
  EDGE_COLOURS,
  literalScale,
  NODE_COLOURS,
  numberedScale,
  rampScale,
  type ColourScale,
} from './colours.js';
import { areaScale, radiusScale, spreadOf, type Spread } from './sizes.js';

/** Beyond this, edges overlap so much that their types would blend to grey, so they take their ends' colours. */
const MAX_TYPED_EDGES = 10_000;
const THINNEST_EDGE = 0.75;

export interface StyleChoice {
  colour?: string;
  size?: string;
}

export class Styling {
  /** What the user chose. Anything not chosen is picked from the schema. */
  chosen: StyleChoice = {};
  /** The attributes in force. They follow the choice once the view holds their values. */
  colourBy = '';
  sizeBy = '';
  colours: ColourScale = { colourOf: () => NODE_COLOURS[0] };
  sizes: Spread = spreadOf([]);
  /** Undefined where edges have no types to tell apart. */
  edgeColours?: ColourScale;
  /** Whether the server is still working on the attributes. */
  pending = false;
  private client!: Client;
  private columns: string[] = [];
  private requested = '';
  private sizeScale = (_amount: number): number => 1;
  private widthScale = (_amount: number): number => 1;
  private readonly changed = new Listeners();
  /** Fires when the scales change, which they do with every view. */
  readonly onChange = this.changed.on;
  private readonly chose = new Listeners();
  readonly onChoice = this.chose.on;

  constructor(private readonly schema: Schema) {}

  get colourChoices(): string[] {
    const { reply, nodeCount } = this.schema;
    const useful = (one: SchemaAttribute): boolean =>
      isRange(one) || isCategory(one, nodeCount) || (one.name === 'color' && this.hasOwnColours);
    return [...reply.nodes.filter(useful).map(({ name }) => name), ...this.measures];
  }

  get sizeChoices(): string[] {
    const attributes = this.schema.reply.nodes.filter(isRange).map(({ name }) => name);
    return [...attributes, ...this.measures.filter((name) => !GROUPINGS.includes(name))];
  }

  /** The choice, or else the best for this graph. */
  get wanted(): Required<StyleChoice> {
    const { colour, size } = this.chosen;
    const ownSize = this.schema.node('size');
    const hasOwnSizes = ownSize && isRange(ownSize) && ownSize.count > this.schema.nodeCount / 2;
    return {
      colour: this.colourChoices.find((name) => name === colour) ?? this.bestColour(),
      size: this.sizeChoices.find((name) => name === size) ?? (hasOwnSizes ? 'size' : 'degree()'),
    };
  }

  /** The attributes that the view is sent with. A node's card fetches the others. */
  get attributes(): { nodes: string[] } {
    const { colour, size } = this.wanted;
    return { nodes: [...new Set([colour, size, ...this.columns])].filter((name) => !NODE_FIELDS.has(name)).sort() };
  }

  get coloursEdgesByType(): boolean {
    return this.edgeColours !== undefined && this.client.edges.size <= MAX_TYPED_EDGES;
  }

  /** For a client that connected with `attributes`. */
  follow(client: Client): void {
    this.client = client;
    this.requested = JSON.stringify(this.attributes);
    client.on('view', () => this.rescale());
    this.schema.onChange(() => void this.request());
    void this.request();
  }

  choose(choice: StyleChoice): void {
    this.chosen = { ...this.chosen, ...choice };
    this.chose.emit();
    void this.request();
  }

  /** Further attributes for the view to hold. */
  setColumns(names: string[]): void {
    this.columns = names;
    void this.request();
  }

  /** Also for a node from a search or a look-up, which lacks the measures. */
  colourOf(node: ViewNode): number {
    return this.colours.colourOf(valueOf(this.client.nodes.get(node.id) ?? node, this.colourBy));
  }

  sizeOf(node: ViewNode): number {
    return this.sizeScale(amountOf(valueOf(node, this.sizeBy)));
  }

  widthOf(edge: ViewEdge): number {
    return Math.max(this.widthScale(edge.weight), THINNEST_EDGE);
  }

  private get measures(): string[] {
    const { measures, directed } = this.schema.reply;
    return measures.filter((name) => directed || !/^(in|out)_degree/.test(name));
  }

  private get hasOwnColours(): boolean {
    const commonest = this.schema.node('color')?.values?.[0]?.value;
    return typeof commonest === 'string' && CSS.supports('color', commonest);
  }

  private bestColour(): string {
    const { schema } = this;
    if (this.hasOwnColours && schema.node('color')!.count > schema.nodeCount / 2) return 'color';
    const tellsApart = (name: string): boolean => {
      const { distinct = 0, values = [] } = schema.node(name) ?? {};
      return distinct > 1 && values.reduce((sum, { count }) => sum + count, 0) > schema.nodeCount / 2;
    };
    return ['node_type', 'namespace', 'domain'].find(tellsApart) ?? 'community()';
  }

  private async request(): Promise<void> {
    const { attributes } = this;
    const request = JSON.stringify(attributes);
    if (request !== this.requested) {
      this.requested = request;
      this.pending = true;
      this.changed.emit();
      await this.client.setAttributes(attributes).catch((error: unknown) => {
        reportFailure('The attributes did not load.', error);
      });
      if (request !== this.requested) return;
      this.pending = false;
    }
    if (this.pending) return;
    ({ colour: this.colourBy, size: this.sizeBy } = this.wanted);
    this.rescale();
  }

  private amountsOf(name: string): number[] {
    return Array.from(this.client.nodes.values(), (node) => amountOf(valueOf(node, name)));
  }

  /**
   * The ends are the whole graph's where the schema has them, so that a filter does not change the scale.
   * A measure runs from 0 to the view's highest.
   */
  private spread(attribute: SchemaAttribute | undefined, amounts: number[]): Spread {
    const inView = spreadOf(amounts);
    if (!attribute) return { ...inView, low: 0 };
    return { ...inView, low: amountOf(attribute.min), high: amountOf(attribute.max) };
  }

  private colourScale(name: string): ColourScale {
    const attribute = this.schema.node(name);
    if (name === 'color' && this.hasOwnColours) return literalScale();
    if (attribute?.values) return categoryScale(attribute, this.schema.nodeCount, NODE_COLOURS);
    const amounts = this.amountsOf(name).filter((amount) => !Number.isNaN(amount));
    if (GROUPINGS.includes(name)) return numberedScale(0, amounts);
    const { low, high, mean } = this.spread(attribute, amounts);
    // A small range of integers, such as a `group` from 0 to 10, is treated as categories.
    if (attribute && high - low < NODE_COLOURS.length && [low, high, ...amounts].every(Number.isInteger))
      return numberedScale(low, amounts);
    return rampScale(low, high, mean);
  }

  private rescale(): void {
    const { schema, client, sizeBy } = this;
    // While a choice is pending, the view may no longer have the old attributes.
    if (this.pending) return this.changed.emit();
    this.colours = this.colourScale(this.colourBy);
    this.sizes = this.spread(schema.node(sizeBy), this.amountsOf(sizeBy));
    const isOwnSize = sizeBy === 'size' && this.chosen.size === undefined && this.sizes.high < this.sizes.mean * 10;
    this.sizeScale = isOwnSize ? radiusScale(this.sizes) : areaScale(this.sizes);
    const types = schema.edge('edge_type');
    const { total_edges } = client.counts;
    this.edgeColours =
      types && isCategory(types, total_edges) ? categoryScale(types, total_edges, EDGE_COLOURS) : undefined;
    this.widthScale = areaScale(spreadOf(Array.from(client.edges.values(), ({ weight }) => weight)));
    this.changed.emit();
  }
}
