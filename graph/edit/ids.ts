import { NO_SLOT } from '../columns.js';
import type { Graph } from '../graph.js';
import { GraphError, ID_LIMIT } from '../records.js';

/** Gives out a graph's free ids in turn. Past the highest it starts again at 1, so a freed id rests as long as it can. */
export class FreeIds {
  /** `nextId` counts as `Graph.nextId` does. */
  constructor(
    private readonly graph: Graph,
    public nextId: number = graph.nextId,
  ) {}

  take(): number {
    const { nodes } = this.graph;
    while (this.nextId - this.graph.nextId < ID_LIMIT) {
      const id = this.nextId++ % ID_LIMIT;
      if (id === 0) continue;
      // A removed node's id stays taken while its row is there, because views may still name it.
      const row = nodes.rowOfId(id);
      if (row === NO_SLOT || nodes.isReserved(row)) return id;
    }
    throw new GraphError(`a graph holds fewer than ${ID_LIMIT} nodes`);
  }

  /** Takes an id that no node has ever had, and that is above all those taken. */
  takeWished(id: number): number {
    this.nextId = id + 1;
    return id;
  }
}
