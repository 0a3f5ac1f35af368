import type { Pins } from '../live/pins.js';
import { SievecastError } from '../protocol/errors.js';
import { readPublishedRecords } from '../protocol/published-records.js';

const IDS_IN_AN_ERROR = 10;

/** An outside source of positions: a socket on `/publish`, or the program that embeds the server. */
export class Publisher {
  private readonly number: number;

  constructor(private readonly pins: Pins) {
    this.number = pins.newPublisher();
  }

  /** Moves nothing if the message is bad. Throws for unknown ids too, but only after the others have moved. */
  publish(message: ArrayBuffer): void {
    const unknown = this.pins.publish(this.number, readPublishedRecords(message));
    if (unknown.length === 0) return;
    const more = unknown.length > IDS_IN_AN_ERROR ? ` and ${unknown.length - IDS_IN_AN_ERROR} more` : '';
    const ids = unknown.slice(0, IDS_IN_AN_ERROR).join(', ') + more;
    throw new SievecastError('unknown_node', `skipped unknown ids: ${ids}; the other records count`, 'id');
  }

  /** Gives its nodes back to the layout. */
  close(): void {
    this.pins.dropPublisher(this.number);
  }
}
