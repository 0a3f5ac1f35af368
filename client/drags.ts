import type { Connection } from './connection.js';

export interface Position {
  x: number;
  y: number;
  z: number;
}

interface Drag {
  started: Promise<void>;
  position: Position;
  unsent: boolean;
  granted: boolean;
}

/** A pointer can fire faster than a server lets a connection send. */
const UPDATE_EVERY_MS = 25;

/** The drags of one connection. They end with it. */
export class ClientDrags {
  readonly #connection: Connection;
  readonly #drags = new Map<number, Drag>();
  #pause?: ReturnType<typeof setTimeout>;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  move(nodeId: number, { x, y, z }: Position): Promise<void> {
    const position = { x, y, z };
    const drag = this.#drags.get(nodeId);
    if (!drag) return this.#start(nodeId, position);
    drag.position = position;
    drag.unsent = true;
    this.#flush();
    return drag.started;
  }

  async release(nodeId: number): Promise<void> {
    const drag = this.#drags.get(nodeId);
    if (!drag) return;
    this.#drags.delete(nodeId);
    const data = { nodeId, position: drag.position };
    // Sent without waiting for the start's answer, so that a new drag of this node cannot overtake it.
    const [started, ended] = await Promise.allSettled([
      drag.started,
      this.#connection.request({ type: 'nodeDragEnd', data }),
    ]);
    if (started.status === 'fulfilled' && ended.status === 'rejected') throw ended.reason;
  }

  stop(): void {
    clearTimeout(this.#pause);
    this.#drags.clear();
  }

  #start(nodeId: number, position: Position): Promise<void> {
    const started = this.#connection.request({ type: 'nodeDragStart', data: { nodeId, position } }).then(
      () => {
        drag.granted = true;
        this.#flush();
      },
      (error: unknown) => {
        if (this.#drags.get(nodeId) === drag) this.#drags.delete(nodeId);
        throw error;
      },
    );
    const drag: Drag = { started, position, unsent: false, granted: false };
    this.#drags.set(nodeId, drag);
    return started;
  }

  #flush(): void {
    if (this.#pause !== undefined) return;
    let sent = 0;
    for (const [nodeId, drag] of this.#drags) {
      if (!drag.granted || !drag.unsent) continue;
      this.#connection.send({ type: 'nodeDragUpdate', data: { nodeId, position: drag.position } });
      drag.unsent = false;
      sent++;
    }
    if (sent === 0) return;
    this.#pause = setTimeout(() => {
      this.#pause = undefined;
      this.#flush();
    }, sent * UPDATE_EVERY_MS);
  }
}
