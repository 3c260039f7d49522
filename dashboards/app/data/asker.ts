export interface Answer<Value> {
  /** The latest there was. It outlives a failure. */
  readonly value?: Value;
  readonly error?: string;
}

export interface Asker<Value> {
  ask(question: () => Promise<Value>): void;
  stop(): void;
}

const RETRY_AFTER = 3000;

/**
 * Asks one question at a time, so that answers cannot cross, and of those that wait keeps only the newest, so
 * that a slow server is asked less. A failed question is asked again.
 *
 * @param rest the least milliseconds between an answer and the next question
 */
export function asker<Value>(onAnswer: (answer: Answer<Value>) => void, rest = 0): Asker<Value> {
  let waiting: (() => Promise<Value>) | undefined;
  let value: Value | undefined;
  let busy = false;
  let stopped = false;
  let retry: ReturnType<typeof setTimeout> | undefined;

  async function work(): Promise<void> {
    busy = true;
    while (waiting && !stopped) {
      const question = waiting;
      waiting = undefined;
      clearTimeout(retry);
      let error: string | undefined;
      try {
        value = await question();
      } catch (cause) {
        error = cause instanceof Error ? cause.message : String(cause);
      }
      if (stopped) return;
      if (error !== undefined) retry = setTimeout(() => ask(waiting ?? question), RETRY_AFTER);
      onAnswer({ value, error });
      if (rest) await new Promise((resolve) => setTimeout(resolve, rest));
    }
    busy = false;
  }
  function ask(question: () => Promise<Value>): void {
    waiting = question;
    if (!busy) void work();
  }
  return {
    ask,
    stop() {
      stopped = true;
      clearTimeout(retry);
    },
  };
}
