import { useEffect, useLayoutEffect, useMemo, useState } from 'preact/hooks';
import { type Answer, asker } from './asker.js';

/**
 * Asks again whenever one of `changes` does, and shows the old answer meanwhile. An answer about another
 * `subject`, such as the zone picked before, is never shown.
 */
export function useAnswer<Value>(
  subject: string,
  changes: readonly unknown[],
  question: () => Promise<Value>,
  rest = 0,
): Answer<Value> {
  const [held, hold] = useState<{ subject: string; answer: Answer<Value> }>();
  const channel = useMemo(() => asker<Value>((answer) => hold({ subject, answer }), rest), [subject]);
  useLayoutEffect(() => channel.stop, [channel]);
  useLayoutEffect(() => channel.ask(question), [channel, ...changes]);
  return held?.subject === subject ? held.answer : {};
}

/** A number that rises every so many milliseconds. */
export function useBeat(every: number | undefined): number {
  const [beat, setBeat] = useState(0);
  useEffect(() => {
    if (every === undefined) return;
    const timer = setInterval(() => setBeat((count) => count + 1), every);
    return () => clearInterval(timer);
  }, [every]);
  return beat;
}

/** Gives a key to the whole page, unless it is being typed or something in focus has used it. */
export function useKeys(handle: (event: KeyboardEvent) => boolean): void {
  useLayoutEffect(() => {
    const listen = (event: KeyboardEvent): void => {
      if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
      const typing = (event.target as Element).closest('input:not([type=range], [type=checkbox]), dialog');
      if (!typing && handle(event)) event.preventDefault();
    };
    addEventListener('keydown', listen);
    return () => removeEventListener('keydown', listen);
  });
}

/** Follows the width of the element that is given the ref. */
export function useWidth(): [ref: (element: HTMLElement | null) => void, width: number] {
  const [element, ref] = useState<HTMLElement | null>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    if (!element) return;
    const observer = new ResizeObserver(([entry]) => setWidth(Math.floor(entry.contentRect.width)));
    observer.observe(element);
    return () => observer.disconnect();
  }, [element]);
  return [ref, width];
}
