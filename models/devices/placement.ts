import { CPU, describeInUse } from '../../records/devices.js';
import { type DeviceLink, DeviceLostError } from './link.js';

/** Where the sites of one filter compute, on one thread. */
export interface Placement {
  /** The device for a site with this many multiply-adds in a sweep, or none for the CPU. */
  linkFor(size: number): DeviceLink | undefined;
  /** A site has had to leave its device. A loss is told once, and no site is given that device again. */
  failed(error: unknown): void;
  /** Whether any site was given a device that is not known to be lost. */
  isActive(): boolean;
  /** Every device that a site has been on. */
  describe(): string;
}

export function describeLink(link?: DeviceLink): string {
  if (!link) return CPU;
  const { name, adapter, isGpu } = link.info;
  return `${name} (${adapter.replace(/[()]/g, '')}${isGpu ? '' : ', not a GPU'})`;
}

export function createPlacement(
  choose: (size: number) => DeviceLink | undefined = () => undefined,
  warn: (message: string) => void = () => {},
): Placement {
  const used = new Set<DeviceLink | undefined>();
  let [lost, refused] = [false, false];
  function failed(error: unknown): void {
    const isLoss = error instanceof DeviceLostError;
    const cause = (error instanceof Error ? error.message : String(error)).replace(/\.$/, '');
    used.add(undefined);
    if (isLoss && !lost) warn(`${cause}; filtering goes on on the CPU, and nothing is lost`);
    if (!isLoss && !refused) warn(`a site failed on its device: ${cause}; such sites go on on the CPU`);
    if (isLoss) lost = true;
    else refused = true;
  }
  return {
    linkFor(size) {
      let link: DeviceLink | undefined;
      try {
        link = lost ? undefined : choose(size);
      } catch (error) {
        // It was there when the run began.
        failed(new DeviceLostError((error as Error).message));
      }
      used.add(link);
      return link;
    },
    failed,
    isActive: () => !lost && used.size > Number(used.has(undefined)),
    describe: () => describeInUse([...used].map(describeLink)),
  };
}
