import { CollectiveFilter, readOptions } from '../../models/collective/filter.js';
import { inOrder } from '../../models/devices/interleave.js';
import type { DeviceLink } from '../../models/devices/link.js';
import { createPlacement } from '../../models/devices/placement.js';
import { createRandom } from '../../models/random.js';
import { chooseDevice, closeDevices, DEVICES } from '../../operators/devices/choose.js';
import type { Step } from '../../records/counts.js';
import { InputError } from '../../records/errors.js';
import { type Method, METHODS } from '../../records/estimates.js';
import type { Row, Suite } from '../report.js';

const [ZONES, LAG, STEPS, SITES, HOUR] = [6, 2, 3, 4, 3_600_000];

/** What a step of all the sites costs, once their windows are full. */
function count(link: DeviceLink, method: Method | 'auto', sites: number): Row {
  const spec = readOptions({ method, lag: LAG, warmUp: LAG + 1, provisional: 'none' });
  const placement = createPlacement(
    () => link,
    (warning) => {
      throw new Error(warning);
    },
  );
  const [filter, random] = [new CollectiveFilter(spec, 'flows', placement), createRandom(1)];
  const names = Array.from({ length: sites }, (_, k) => `site ${k}`);
  const stepOf = (site: string, t: number): Step => ({
    site,
    time: t * HOUR,
    end: (t + 1) * HOUR,
    offset: 0,
    counts: new Map(Array.from({ length: ZONES }, (_, i) => [`zone ${i}`, random.poisson(30 + 10 * i)])),
  });
  let before = link.counts();
  for (let t = 0; t <= LAG + STEPS; t++) {
    if (t === LAG + 1) before = link.counts();
    Array.from(inOrder(names, (k) => filter.push(stepOf(names[k], t))));
  }
  const after = link.counts();
  filter.close();
  const each = (what: 'dispatches' | 'readbacks'): number => (after[what] - before[what]) / STEPS;
  return {
    device: link.info.name,
    method,
    sites,
    dispatches: Math.round(each('dispatches')),
    readbacks: each('readbacks').toFixed(1),
  };
}

export const devices: Suite = async () => {
  const rows = DEVICES.flatMap((device): Row[] => {
    let link: DeviceLink;
    try {
      link = chooseDevice(device, { service: 'solve', size: 0 }) as DeviceLink;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return [{ device, method: 'the device is missing', sites: '', dispatches: '', readbacks: '' }];
    }
    return (['auto', ...METHODS] as const).flatMap((method) =>
      [1, SITES].map((sites) => count(link, method, sites)),
    );
  });
  closeDevices();
  return {
    about: `Dispatches and readbacks for one step of all sites: ${ZONES} zones, Poisson counts, lag ${LAG}, mean of ${STEPS} steps.`,
    rows,
  };
};
