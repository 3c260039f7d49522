import { rmSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { DeviceLostError } from '../../compute/device/link.js';
import type { OpenDevice } from '../../operators/devices/open.js';
import { InputError } from '../../records/errors.js';
import { isRunning, openCuda, openWebGpu, standInProject, TEST_SERVICES as services } from './devices.js';

const act = (device: OpenDevice, ...request: unknown[]): unknown => device.call('solve', request);

function expectLoss(device: OpenDevice, request: unknown[], cause: RegExp): void {
  expect(() => act(device, ...request)).toThrow(DeviceLostError);
  expect(() => act(device, 'echo', 1)).toThrow(cause);
  expect(isRunning(device.pid)).toBe(false);
}

// The tests of a device share its process, and the last one ends it.
describe.each([
  { name: 'webgpu', backend: 'webgpu', open: openWebGpu, last: ['destroy'], cause: /destroyed/i },
  { name: 'cuda', backend: 'tensorflow', open: openCuda, last: ['hang'], cause: /no progress for 3 s/ },
])('$name', ({ name, backend, open, last, cause }) => {
  let device: OpenDevice;
  beforeAll(
    () => void (device = open({ services, limit: 2 ** 22, silence: name === 'cuda' ? 3000 : undefined })),
  );
  afterAll(() => device.close());

  test('runs even the smallest kernel itself, and counts it', () => {
    expect(device.info).toMatchObject({ name, backend, isGpu: false });
    expect(act(device, 'square', Float32Array.of(1, -2, 3))).toEqual(Float32Array.of(1, 4, 9));
    const counts = { dispatches: 1, readbacks: 1, bytesUploaded: 12, bytesRead: 12, tensors: 0 };
    expect(device.counts()).toEqual(counts);
    act(device, 'keep');
    expect(device.counts().tensors).toBe(1);
  });

  test("throws a service's error, refuses what is too large, and carries on", () => {
    expect(() => act(device, 'refuse')).toThrow(InputError);
    expect(() => act(device, 'fail', 'no')).toThrow(new Error('no'));
    expect(() => act(device, 'echo', new Uint8Array(2 ** 22))).toThrow(/a request .* the limit is 4194304/);
    expect(() => act(device, 'zeros', 2 ** 22)).toThrow(/an answer .* the limit is 4194304/);
    const large = Buffer.alloc(2 ** 21, 'tally');
    expect(large.equals(act(device, 'echo', large) as Buffer)).toBe(true);
  });

  if (name === 'cuda')
    test('long work is not silence', () => {
      expect(act(device, 'toil', 5000)).toBe('done');
    });

  test(`is lost after "${last}"`, () => expectLoss(device, last, cause));
});

test('a WebGPU command that is dropped loses the device, since its results would be stale', () => {
  expectLoss(openWebGpu({ services }), ['allocate', 2 ** 45], /buffer size|memory/i);
});

test("TensorFlow's running out of memory loses the device", () => {
  const message = 'Invalid TF_Status: 8\nMessage: OOM when allocating tensor';
  expectLoss(openCuda({ services }), ['fail', message], /OOM when allocating/);
});

test('a crash loses the device, and is told with its last words', () => {
  expectLoss(openCuda({ services }), ['crash'], /code 7 after writing: .*the driver gave up/);
});

test('with no adapter, the error says what to install', () => {
  const env = { VK_ICD_FILENAMES: 'none.json', VK_DRIVER_FILES: 'none.json' };
  expect(() => openWebGpu({ env })).toThrow(/found no adapter; install a GPU's driver/);
});

test('a backend that loads and gives wrong answers is refused', () => {
  const project = standInProject(
    "tf.registerKernel({ ...tf.getKernel('Sqrt', 'cpu'), kernelName: 'Log', backendName: 'tensorflow' });",
  );
  onTestFinished(() => rmSync(project, { recursive: true }));
  expect(() => openCuda({ project })).toThrow(/did not start: a test product gave .* where the CPU gives/);
});
