import { dispatch, spawn, type Ref } from 'nact';
import { SievecastError } from '../protocol/errors.js';
import type { Log } from '../runtime/log.js';

/** Where the answer to a message goes. */
export interface Answer<Result> {
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** No answer will come, because the actor restarted or the asker's rights changed. Asking again is safe. */
export class ActorRestarted extends Error {}

export interface Behaviour<State, Message> {
  name: string;
  /** Makes a fresh state. `crashed` is the one before, if any, to be shut down and not reused. */
  start(crashed?: State): State;
  receive(state: State, message: Message): void;
  /** Whether open requests are kept in the state, and so must be rejected when it is replaced. */
  losesAnswers: boolean;
}

export interface Supervision {
  /** An actor that gets no messages. */
  system: Ref<never>;
  log: Log;
  /** Stops the server. */
  fail(error: Error): void;
}

const MOST_RESTARTS = 10;
const RESTART_WINDOW_MS = 60_000;

/** An actor that starts afresh after a crash, up to ten times a minute. Whoever asks it gets an answer or an error. */
export class SupervisedActor<State, Message extends { type: string; answer?: Answer<never> }> {
  readonly ref: Ref<Message>;
  /** For metrics and for shutting down. All else goes through messages. */
  state!: State;
  /** The answers that are owed, and whether the actor has taken their message. */
  private readonly owed = new Map<Answer<never>, boolean>();
  private crashTimes: number[] = [];
  private stoppedBy?: Error;

  constructor(
    private readonly behaviour: Behaviour<State, Message>,
    private readonly supervision: Supervision,
  ) {
    const receive = (state: State, message: Message): State => {
      if (message.answer && this.owed.has(message.answer)) this.owed.set(message.answer, true);
      behaviour.receive(state, message);
      return state;
    };
    this.ref = spawn(supervision.system, receive, behaviour.name, {
      initialStateFunc: () => (this.state = behaviour.start(this.state)),
      onCrash: (message, error, context) => (this.survives(message?.answer, error) ? context.reset : context.stop),
    });
  }

  tell(message: Message): void {
    dispatch(this.ref, message);
  }

  /** Like nact's `query`, but with errors, and with no time-out, since an import may take minutes. */
  ask<Result>(make: (answer: Answer<Result>) => Message): Promise<Result> {
    let answer!: Answer<Result>;
    return new Promise<Result>((resolve, reject) => {
      if (this.stoppedBy) throw this.stoppedBy;
      this.owed.set((answer = { resolve, reject }), false);
      this.tell(make(answer));
    }).finally(() => this.owed.delete(answer));
  }

  /** Refuses all that is owed, and all that is asked from now on. */
  abandon(cause: string): void {
    this.stoppedBy ??= new SievecastError('unavailable', cause);
    for (const answer of this.owed.keys()) answer.reject(this.stoppedBy);
  }

  private survives(culprit: Answer<never> | undefined, error: Error = new Error('unknown')): boolean {
    const { name, losesAnswers } = this.behaviour;
    const now = performance.now();
    culprit?.reject(error);
    this.crashTimes = [...this.crashTimes.filter((time) => now - time < RESTART_WINDOW_MS), now];
    if (this.crashTimes.length > MOST_RESTARTS) {
      const cause = `${name} crashed ${this.crashTimes.length} times within a minute`;
      this.abandon(cause);
      this.supervision.fail(new Error(`${cause}, last with: ${error.message}`, { cause: error }));
      return false;
    }
    this.supervision.log.error({ err: error }, `${name} crashed, and starts again`);
    for (const [answer, isTaken] of this.owed) if (isTaken && losesAnswers) answer.reject(new ActorRestarted());
    return true;
  }
}
