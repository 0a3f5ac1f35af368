import { randomUUID } from 'node:crypto';
import { keyOfRule, type ScopeRule } from '../../graph/filter/scope.js';
import { NO_SLOT } from '../../graph/slots.js';
import type { Drags } from '../../live/pins.js';
import { SievecastError } from '../../protocol/errors.js';
import type { Move } from '../../protocol/plain-dialect.js';
import type { GraphReader } from '../graph-data/graph-data.js';

/** The nodes that one Session pins. It lets go of each that leaves its scope. */
export class SessionDrags {
  /** Names this connection among those that drag, on every server. */
  private readonly owner = randomUUID();
  private readonly pinned = new Set<number>();
  /** Undefined while the client may not drag. */
  private rule?: ScopeRule;

  constructor(private readonly services: { drags: Drags; reader: GraphReader }) {}

  setRule(rule: ScopeRule | undefined): void {
    const { listeners } = this.services.reader;
    this.rule = rule;
    if (rule && keyOfRule(rule) !== '') listeners.add(this.releaseOutsiders);
    else listeners.delete(this.releaseOutsiders);
    if (rule) this.releaseOutsiders();
    else if (this.pinned.size > 0) this.release();
  }

  async drag(moves: { nodeId: number; position?: Move['position'] }[]): Promise<void> {
    const { rule } = this;
    if (!rule) throw new SievecastError('forbidden', 'only listed users may drag: see --users');
    const [unknown] = await this.outside(
      rule,
      moves.map(({ nodeId }) => nodeId),
    );
    if (this.rule !== rule) return this.drag(moves);
    if (unknown !== undefined) throw new SievecastError('unknown_node', `no node has the id ${unknown}`, 'data.nodeId');
    for (const { nodeId } of moves) this.pinned.add(nodeId);
    await Promise.all(moves.map(({ nodeId, position }) => this.services.drags.drag(this.owner, nodeId, position)));
  }

  /** Lets go of one node, or of all. */
  release(nodeId?: number): void {
    if (nodeId === undefined) this.pinned.clear();
    else this.pinned.delete(nodeId);
    this.services.drags.release(this.owner, nodeId);
  }

  private outside(rule: ScopeRule, ids: number[]): Promise<number[]> {
    return this.services.reader.look(rule, (scope) => ids.filter((id) => scope.slotOf(id) === NO_SLOT));
  }

  private readonly releaseOutsiders = (): void => {
    if (this.pinned.size === 0 || !this.rule) return;
    this.outside(this.rule, [...this.pinned]).then(
      (ids) => ids.forEach((id) => this.release(id)),
      () => this.release(),
    );
  };
}
