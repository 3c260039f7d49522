import { useEffect, useMemo, useState } from 'preact/hooks';
import type { ClassesView, ClassNode, ClassRoutes } from '../../class-api.js';
import type { Board } from '../board.js';
import { type Marks, marksOf } from './marks.js';

/** A label that is saved shows for this many milliseconds, by when the classifier's own board has it. */
const AHEAD = 10_000;

/** One graph, as every part of the page is given it. */
export interface Shown {
  readonly board: Board;
  readonly graph: ClassesView;
  /** The graph's nodes, with the labels that have just been saved. */
  readonly nodes: readonly ClassNode[];
  readonly marks: Marks;
  /** What came of the last thing sent. */
  readonly outcome?: { readonly text: string; readonly failed?: boolean };
  nameOf(id: string): string;
  label(id: string, label: string | null): void;
  rollBack(version: number): void;
}

export function useShown(board: Board, routes: ClassRoutes, graph: ClassesView): Shown {
  const { classifier, site, classes, zones } = graph;
  const [saved, setSaved] = useState<readonly { id: string; label: string | null }[]>([]);
  const [outcome, setOutcome] = useState<Shown['outcome']>();
  const marks = useMemo(
    () =>
      marksOf(
        classes.map(({ label }) => label),
        board.theme,
      ),
    [classes, board.theme],
  );
  const names = useMemo(() => new Map(zones.map(({ zone, name }) => [zone, name])), [zones]);
  const nameOf = (id: string): string => names.get(id) || id;
  const nodes = useMemo(() => {
    const labels = new Map(saved.map(({ id, label }) => [id, label]));
    return graph.nodes.map((node) => {
      const given = labels.get(node.id);
      if (given === undefined) return node;
      return { ...node, given: given ?? undefined, trusted: given !== null, suspect: false };
    });
  }, [graph.nodes, saved]);

  useEffect(() => {
    const timer = setTimeout(() => setOutcome(undefined), outcome?.failed ? 60_000 : 5000);
    return () => clearTimeout(timer);
  }, [outcome]);

  function send(request: Promise<unknown>, done: string, then?: () => void): void {
    setOutcome({ text: 'Saving…' });
    request.then(
      () => {
        setOutcome({ text: done });
        then?.();
      },
      (error: Error) => setOutcome({ text: `Not saved: ${error.message}`, failed: true }),
    );
  }
  return {
    ...{ board, graph, nodes, marks, outcome, nameOf },
    label(id, label) {
      const change = { id, label };
      const done = label === null ? `${nameOf(id)} has no label.` : `${nameOf(id)} is labelled ${label}.`;
      send(routes.labels({ classifier, site, labels: [change] }), done, () => {
        setSaved((all) => [...all, change]);
        setTimeout(() => setSaved((all) => all.filter((each) => each !== change)), AHEAD);
      });
    },
    rollBack: (version) =>
      send(routes.rollback({ classifier, site, version }), `The roll-back to version ${version} is saved.`),
  };
}
