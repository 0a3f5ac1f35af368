/** The server's HTTP routes. URLs are relative, so that the viewer works under any path prefix. */
import { SievecastError, type FilterInput, type ViewEdge, type ViewNode } from '../client/index.js';
import type { AttributeSummary, GraphSchema } from '../graph/schema.js';

export type AttributeValue = string | number | boolean;

export type SchemaAttribute = Omit<AttributeSummary, 'values'> & {
  values?: { value: AttributeValue; count: number }[];
};
export type SchemaReply = Omit<GraphSchema, 'nodes' | 'edges'> & Record<'nodes' | 'edges', SchemaAttribute[]>;

export type FullEdge = Omit<ViewEdge, 'id' | 'weight'> & { weight?: number };

export interface ListedEdge extends Omit<FullEdge, 'source' | 'target'> {
  source: string;
  target: string;
  other: ViewNode;
}

export interface NamedFilter {
  name: string;
  filter: FilterInput;
}

async function send(method: string, path: string, authorization?: string, body?: object): Promise<Response> {
  const headers = { ...(authorization && { authorization }), ...(body && { 'content-type': 'application/json' }) };
  const response = await fetch(path, { method, headers, body: JSON.stringify(body) }).catch(() => {
    throw new SievecastError('unavailable', 'the server cannot be reached');
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => undefined);
  throw new SievecastError(answer?.error ?? 'unavailable', answer?.message ?? `the server answered ${response.status}`);
}

export async function call<Answer>(...request: Parameters<typeof send>): Promise<Answer> {
  const text = await (await send(...request)).text();
  return JSON.parse(text || 'null');
}

/** Every request carries the user's credentials, since access rules decide what each route shows. */
export class Api {
  constructor(private readonly authorization: () => Promise<string | undefined>) {}

  schema(): Promise<SchemaReply> {
    return this.call('GET', 'api/graph/schema');
  }

  async search(text: string, limit: number): Promise<ViewNode[]> {
    const query = new URLSearchParams({ q: text, limit: String(limit) });
    return (await this.call<{ nodes: ViewNode[] }>('GET', `api/nodes?${query}`)).nodes;
  }

  /** These nodes and the edges between them, with every attribute. A key such as `..` could not stand in a path. */
  async lookUp(keys: string[]): Promise<{ nodes: ViewNode[]; edges: FullEdge[] }> {
    const filter = { selected_node_ids: keys, selection_depth: 0 };
    type Reply = { nodes: ViewNode[]; links?: FullEdge[]; edges?: FullEdge[] };
    const { nodes, links, edges } = await this.call<Reply>('POST', 'api/graph/query', filter);
    return { nodes, edges: links ?? edges ?? [] };
  }

  edgesOf(node: string, limit: number, cursor?: string): Promise<{ edges: ListedEdge[]; next_cursor: string | null }> {
    const query = new URLSearchParams({ node, limit: String(limit), ...(cursor && { cursor }) });
    return this.call('GET', `api/edges?${query}`);
  }

  async export(filter: FilterInput, format: string): Promise<Blob> {
    return (await send('POST', `api/graph/query?to=${format}`, await this.authorization(), filter)).blob();
  }

  async presets(): Promise<NamedFilter[]> {
    return (await this.call<{ presets: NamedFilter[] }>('GET', 'api/presets')).presets;
  }

  savePreset({ name, filter }: NamedFilter): Promise<void> {
    return this.call('PUT', `api/presets/${encodeURIComponent(name)}`, filter);
  }

  private async call<Answer>(method: string, path: string, body?: object): Promise<Answer> {
    return call(method, path, await this.authorization(), body);
  }
}
