import { deviceWorkspace } from '../../compute/device/device-workspace.js';
import type { DeviceLink } from '../../compute/device/link.js';
import type { Pending } from '../../compute/device/runs.js';
import { cpuWorkspace, type PortableWorkspace } from '../../compute/device/workspace.js';
import { Wait } from '../../records/devices.js';
import type { Placement } from '../devices/placement.js';
import type { SiteFilter, SiteState } from './site-filter.js';

/** A site on a device copies its state after this many actions, which is the most that it may have to do again. */
const MAX_REPLAY = 32;

/** Something that a filter does. It must give as many results on any device. */
type Action<T> = (filter: SiteFilter) => Iterable<T | Wait<Pending>>;

/**
 * A site's filter where it was placed. On a device, it keeps a copy of its state and the actions since. If the
 * device fails, the CPU takes up the copy and repeats them, and only results that are still owed are given.
 */
export class PlacedFilter {
  private current?: SiteFilter;
  private checkpoint?: SiteState;
  private since: Action<unknown>[] = [];

  constructor(
    private readonly open: (saved: SiteState | undefined, workspace: () => PortableWorkspace) => SiteFilter,
    private readonly placement: Placement,
    public link: DeviceLink | undefined,
    saved?: SiteState,
  ) {
    if (link) this.checkpoint = copyOf(saved);
    this.call(() => void (this.current ??= open(saved, this.workspace)));
  }

  get filter(): SiteFilter {
    return this.current as SiteFilter;
  }

  do<T>(action: Action<T>): Iterable<T | Wait<Pending>> {
    return this.link ? this.guarded(action) : action(this.filter);
  }

  /** For work that gives one result, and need never be repeated. */
  call<T>(work: (filter: SiteFilter) => T): T {
    try {
      return work(this.filter);
    } catch (error) {
      if (!this.link) throw error;
      this.fallBack();
      const result = work(this.filter);
      this.placement.failed(error);
      return result;
    }
  }

  private readonly workspace = (): PortableWorkspace =>
    this.link ? deviceWorkspace(this.link) : cpuWorkspace();

  private *guarded<T>(action: Action<T>): Generator<T | Wait<Pending>> {
    let given = 0;
    try {
      if (this.since.length >= MAX_REPLAY) [this.checkpoint, this.since] = [copyOf(this.filter.save()), []];
      for (const result of action(this.filter)) {
        if (!(result instanceof Wait)) given++;
        yield result;
      }
      this.since.push(action);
    } catch (error) {
      this.fallBack();
      for (const result of action(this.filter)) if (given-- <= 0) yield result;
      // Only now, since a fault that the CPU meets too is not the device's.
      this.placement.failed(error);
    }
  }

  private fallBack(): void {
    this.current?.close();
    this.link = undefined;
    this.current = this.open(this.checkpoint, this.workspace);
    this.checkpoint = undefined;
    for (const action of this.since.splice(0)) Array.from(action(this.current));
  }
}

/** Unlike structuredClone, it takes only a typed array's own part of a workspace's memory. */
function copyOf<T>(value: T, copies = new Map<unknown, unknown>()): T {
  if (typeof value !== 'object' || value === null) return value;
  const inner = (part: unknown): unknown => copyOf(part, copies);
  if (copies.has(value)) return copies.get(value) as T;
  let copy: unknown;
  if (ArrayBuffer.isView(value)) copy = (value as unknown as Float64Array).slice();
  else if (Array.isArray(value)) copy = value.map(inner);
  else if (value instanceof Set) copy = new Set(value);
  else if (value instanceof Map) copy = new Map([...value].map(([key, part]) => [key, inner(part)]));
  else copy = Object.fromEntries(Object.entries(value).map(([key, part]) => [key, inner(part)]));
  copies.set(value, copy);
  return copy as T;
}
