/** The state of the layout's worker, and the step that advances it. */
import type { StepReply, StepRequest } from './exchange.js';
import { Heat } from './heat.js';
import { Relaxation } from './relaxation.js';
import { Springs } from './springs.js';
import { Unfolding } from './unfolding.js';

export class Simulation {
  private springs: Springs | undefined;
  private heat: Heat | undefined;
  private unfolding: Unfolding | undefined;
  private readonly relaxation = new Relaxation();

  step(request: StepRequest): StepReply {
    const { board, slotCount, edges, oldSlots, stepsToUnfold } = request;
    if (oldSlots) {
      this.springs = this.heat = undefined;
      this.unfolding?.renumber(oldSlots);
      this.relaxation.forgetSlots();
    }
    this.springs?.write(slotCount, edges);
    // A new worker, or one whose slots were renumbered, is sent every edge.
    const springs = (this.springs ??= new Springs(slotCount, edges!));
    const heat = (this.heat ??= new Heat(request));
    heat.spread(request, springs);

    let steppedCount: number;
    if (stepsToUnfold > 0) {
      steppedCount = (this.unfolding ??= new Unfolding(request, springs)).step(request, springs);
      if (stepsToUnfold === 1) this.unfolding = undefined;
    } else {
      steppedCount = this.relaxation.step(request, springs, heat);
      heat.cool(board);
    }
    return { steppedCount, warm: heat.warm.length > 0, scale: request.scale ?? this.relaxation.scale };
  }
}
