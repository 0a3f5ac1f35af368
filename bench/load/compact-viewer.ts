/** A client of sievecast's compact dialect. It keeps no node's attributes, so that ten thousand fit in one process. */
import { FrameDecoder } from '../../protocol/frame-decoder.js';
import { isFrame } from '../../protocol/frame-format.js';
import { COMPACT_SUBPROTOCOL } from '../../protocol/server-messages.js';
import { unpackServerMessage } from '../../protocol/unpack.js';
import { decodePart, type DecodedPart } from '../../protocol/view-decoder.js';
import type { Placed } from './motion.js';
import type { FilterRequest } from './usual-graph.js';
import { Viewer, type Dialect } from './viewer.js';

/** Replies are shorter than this. Longer messages are pieces of a view, which need not be read at once. */
const LONGEST_REPLY = 1000;

export function requestsFor(filter: object, interval?: number): object[] {
  return [
    { type: 'filter_update', filter },
    { type: 'subscribe_position_updates', data: { columns: true, interval } },
  ];
}

/** Its filter and the graph never change, so each commit that it gets is a whole view. */
export class CompactDialect implements Dialect {
  readonly subprotocol = COMPACT_SUBPROTOCOL;
  private readonly decoder = new FrameDecoder();
  private ids = new Uint32Array(0);
  private readonly parts: DecodedPart[] = [];

  constructor(readonly requests: object[]) {}

  kindOf(bytes: Buffer): 'frame' | 'view' | 'other' {
    if (isFrame(bytes)) return 'frame';
    const message = bytes.length > LONGEST_REPLY ? undefined : unpackServerMessage(bytes);
    if (message?.type === 'error') throw new Error(`the server refused a client: ${message.message}`);
    return message?.type === 'subscription_confirmed' ? 'view' : 'other';
  }

  decode(bytes: Buffer): void {
    if (isFrame(bytes)) return this.decoder.decode(bytes);
    const message = unpackServerMessage(bytes);
    if (message.type === 'view_part' || message.type === 'view_columns') this.parts.push(decodePart(message));
    if (message.type !== 'view_commit') return;
    if (!message.reset) throw new Error('a view changed though neither its filter nor the graph did');
    const parts = this.parts.splice(0);
    const placement = Buffer.concat([...parts, message].flatMap((part) => part.placement ?? []));
    this.ids = Uint32Array.from(
      parts.flatMap((part) => part.nodes ?? []),
      ({ id }) => id,
    ).sort();
    this.decoder.changeView(new Int32Array(this.ids.length).fill(-1), placement);
  }

  held(): Placed {
    return { ids: this.ids, positions: this.decoder.positions };
  }
}

export function openCompact(url: string, request: FilterRequest, interval?: number): Promise<Viewer> {
  return new Viewer(request, new CompactDialect(requestsFor(request.filter, interval))).open(url);
}
