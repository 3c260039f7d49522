import { afterEach, expect, test, vi } from 'vitest';
import type { DeviceName } from '../../models/devices/link.js';
import { InputError } from '../../records/errors.js';
import { chooseDevice, closeDevices, LEAST_WORK, type Work } from './choose.js';
import { type OpenDevice, openDevice } from './open.js';

vi.mock('./open.js', () => ({ openDevice: vi.fn() }));
afterEach(closeDevices);

const LARGE: Work = { service: 'solve', size: LEAST_WORK.solve };
const SMALL: Work = { service: 'solve', size: LEAST_WORK.solve - 1 };

/** Sets which devices there are, and whether each is a GPU. Gives the list of those that get opened. */
function machine(devices: Partial<Record<DeviceName, boolean>>): OpenDevice[] {
  const opened: OpenDevice[] = [];
  vi.mocked(openDevice)
    .mockReset()
    .mockImplementation((name) => {
      const isGpu = devices[name];
      if (isGpu === undefined) throw new InputError(`install ${name}`);
      let alive = true;
      const device = { info: { name, isGpu }, isAlive: () => alive, close: () => void (alive = false) };
      opened.push(device as unknown as OpenDevice);
      return opened.at(-1)!;
    });
  return opened;
}

test('nothing is opened for the CPU, or for small work', () => {
  machine({ cuda: true, webgpu: true });
  expect([chooseDevice('cpu', LARGE), chooseDevice('auto', SMALL)]).toEqual([undefined, undefined]);
  expect(openDevice).not.toHaveBeenCalled();
});

test('auto takes the first GPU, which all share and none can close', () => {
  const opened = machine({ cuda: false, webgpu: true });
  const link = chooseDevice('auto', LARGE)!;
  link.close();
  expect(link.info.name).toBe('webgpu');
  expect(chooseDevice('auto', LARGE)).toBe(link);
  expect(chooseDevice('webgpu', SMALL)).toBe(link);
  expect(opened.map((device) => device.isAlive())).toEqual([false, true]);
});

test('auto tries a software device once, and it can still be named', () => {
  const opened = machine({ webgpu: false });
  expect([chooseDevice('auto', LARGE), chooseDevice('auto', LARGE)]).toEqual([undefined, undefined]);
  expect(openDevice).toHaveBeenCalledTimes(2);
  expect(chooseDevice('webgpu', SMALL)?.info.name).toBe('webgpu');
  expect(opened.map((device) => device.isAlive())).toEqual([false, true]);
});

test('a named device that is missing is refused, as is cuda without a GPU', () => {
  machine({ cuda: false });
  expect(() => chooseDevice('webgpu', SMALL)).toThrow(new InputError('install webgpu'));
  expect(() => chooseDevice('cuda', SMALL)).toThrow(/found no GPU; install .* cuDNN 8/);
});

test('a lost device is not opened again', () => {
  const opened = machine({ cuda: true });
  const link = chooseDevice('auto', LARGE);
  opened[0].close();
  expect(chooseDevice('auto', LARGE)).toBeUndefined();
  expect(chooseDevice('cuda', LARGE)).toBe(link);
  expect(opened).toHaveLength(1);
});
