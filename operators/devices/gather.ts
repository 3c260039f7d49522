import { inOrder, MAX_BATCH } from '../../models/devices/interleave.js';
import type { Placement } from '../../models/devices/placement.js';
import type { Step } from '../../records/counts.js';
import type { Wait } from '../../records/devices.js';
import type { Machine } from '../../records/ports.js';
import type { Rejection } from '../../records/streams.js';

/**
 * For one machine that has all the sites of a finite stream. While a device is in use, steps are held until a site
 * comes again, and are then solved side by side. The outputs and their order stay the same. It cannot be saved.
 */
export function gathering<Out>(
  machine: Machine<Step, Out | Wait>,
  placement: Placement,
): Machine<Step, Out | Wait> {
  const held: Step[] = [];
  function release(): Iterable<Out | Rejection> {
    const steps = held.splice(0);
    return inOrder<Out | Rejection>(
      steps.map(({ site }) => site),
      (k) => machine.push(steps[k]),
    );
  }
  return {
    *push(step) {
      const isActive = placement.isActive();
      if (held.length >= (isActive ? MAX_BATCH : 1) || held.some(({ site }) => site === step.site))
        yield* release();
      if (isActive) held.push(step);
      else yield* machine.push(step);
    },
    *flush() {
      yield* release();
      yield* machine.flush();
    },
    close: () => machine.close?.(),
  };
}
