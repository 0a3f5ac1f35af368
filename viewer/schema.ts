import type { Client } from '../client/index.js';
import { Listeners } from '../runtime/listeners.js';
import type { Api, SchemaAttribute, SchemaReply } from './api.js';

const REFRESH_DELAY_MS = 1000;
/** A change outside the view that keeps the totals is not announced, so the schema is also read now and then. */
const POLL_MS = 60_000;

/** The attributes of the whole graph, not only of the view. It keeps itself up to date. */
export class Schema {
  reply: SchemaReply = { directed: true, nodes: [], edges: [], measures: [] };
  private refreshTimer?: ReturnType<typeof setTimeout>;
  private latestRequest = 0;
  private readonly changed = new Listeners();
  readonly onChange = this.changed.on;

  constructor(private readonly api: Api) {}

  get nodeCount(): number {
    return this.reply.nodes.reduce((most, { count }) => Math.max(most, count), 0);
  }

  get hasScores(): boolean {
    return Boolean(this.node('quality_score') ?? this.node('authority_score'));
  }

  node(name: string): SchemaAttribute | undefined {
    return this.reply.nodes.find((attribute) => attribute.name === name && attribute.count > 0);
  }

  edge(name: string): SchemaAttribute | undefined {
    return this.reply.edges.find((attribute) => attribute.name === name && attribute.count > 0);
  }

  async load(): Promise<void> {
    const request = ++this.latestRequest;
    const reply = await this.api.schema();
    if (request !== this.latestRequest || JSON.stringify(reply) === JSON.stringify(this.reply)) return;
    this.reply = reply;
    this.changed.emit();
  }

  follow(client: Client): void {
    let totals = client.counts;
    client.on('view', () => {
      const { total_nodes, total_edges } = client.counts;
      if (total_nodes !== totals.total_nodes || total_edges !== totals.total_edges) this.refreshIn(REFRESH_DELAY_MS);
      totals = client.counts;
    });
    client.on('state', (state) => state === 'open' && this.refreshIn(REFRESH_DELAY_MS));
    client.on('nodesChange', () => this.refreshIn(REFRESH_DELAY_MS));
    // Access rules give each user a scope of their own.
    client.on('user', () => this.refresh());
    setInterval(() => client.state === 'open' && !document.hidden && this.refresh(), POLL_MS);
  }

  private refreshIn(milliseconds: number): void {
    this.refreshTimer ??= setTimeout(() => {
      this.refreshTimer = undefined;
      this.refresh();
    }, milliseconds);
  }

  /** On a failure the old schema is kept. The status line reports outages. */
  private refresh(): void {
    this.load().catch(() => {});
  }
}
