import fc from 'fast-check';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, it, vi } from 'vitest';
import { localLink } from '../../test/devices/local-link.js';
import { layoutOf } from '../blocks/stack.js';
import { deviceWorkspace } from './device-workspace.js';
import { formula } from './formula.js';
import { DeviceLostError } from './link.js';
import { MAX_TABLES, Recorder } from './recorder.js';
import { finish, finishAll } from './runs.js';
import { cpuWorkspace, type PortableWorkspace } from './workspace.js';

const blend = formula(({ add, mul, sub, abs }, a, b, share) => ({
  out: [add(a, mul(share, sub(b, a)))],
  sum: [abs(sub(b, a))],
}));

describe('the CPU workspace', () => {
  it('runs a formula in place, without yielding', () => {
    const w = cpuWorkspace();
    const [a, b, distance] = [w.vector([0, 4]), w.vector([2, 0]), w.vector(1)];
    expect(w.run(() => w.map(blend, [a, b, 0.5], [a, distance])).next().done).toBe(true);
    expect([...a, ...distance]).toEqual([1, 2, 6]);
    expect(() => w.map(blend, [a, w.vector(3), 0.5], [a, distance])).toThrow('3 entries, not 2 or 1');
  });
});

describe('a device workspace', () => {
  it('agrees with the CPU however the host and kernels take turns on overlapping views', () => {
    const place = fc.nat(8);
    const action = fc.tuple(
      fc.constantFrom('add', 'copy', 'fill', 'sum', 'host', 'read'),
      place,
      place,
      fc.nat(3),
    );
    fc.assert(
      fc.property(fc.array(action, { maxLength: 16, size: 'max' }), fc.boolean(), (actions, strict) => {
        const play = (w: PortableWorkspace): number[] => {
          const all = w.vector(Array.from({ length: 12 }, (_, i) => i % 3));
          const [spare, seen, queue]: [Float64Array, number[], (() => void)[]] = [w.vector(4), [], []];
          const flush = (...wanted: Float64Array[]): void =>
            finish(w.run(() => queue.splice(0).forEach((kernel) => kernel()), wanted));
          for (const [kind, from, to, n] of actions) {
            const [a, b] = [all.subarray(from, from + 4), all.subarray(to, to + 4)];
            if (kind === 'add') queue.push(() => (w.addScaled(a, -1, b, spare), w.copy(spare, b)));
            if (kind === 'copy') queue.push(() => w.copy(a, b));
            if (kind === 'fill') queue.push(() => w.fill(b, n));
            if (kind === 'sum') queue.push(() => w.sum(a, b.subarray(n, n + 1)));
            if (kind === 'host' || kind === 'read') flush(...(kind === 'read' ? [a] : []));
            if (kind === 'host') b.fill(n, 0, n + 1);
            if (kind === 'read') seen.push(...a);
          }
          flush(all);
          return [...seen, ...all].map((value) => value + 0);
        };
        const link = localLink();
        const w = deviceWorkspace(link, { strict });
        expect(play(w)).toEqual(play(cpuWorkspace()));
        w.close();
        expect(link.counts().tensors).toBe(0);
      }),
      { numRuns: 60 },
    );
  });

  it('uploads only what the host changed, and leaves NaN until a vector is wanted', () => {
    const link = localLink();
    const w = deviceWorkspace(link);
    const [a, b, out] = [w.vector([1, 2]), w.vector([3, 4]), w.vector(2)];
    finish(w.run(() => w.multiply(a, b, out)));
    expect([...out, link.counts().readbacks]).toEqual([NaN, NaN, 0]);
    a[0] = 5;
    finish(w.run(() => w.multiplyAdd(a, b, out, out), [out]));
    expect([...out]).toEqual([18, 16]);
    finish(w.run(() => w.multiply(out, b, a), [out, b]));
    expect(link.counts()).toMatchObject({ bytesUploaded: 24, bytesRead: 8, readbacks: 1 });
  });

  it('sends changed indices again', () => {
    const w = deviceWorkspace(localLink());
    const [a, indices, out] = [w.vector([7, 8]), w.indices([0]), w.vector(1)];
    for (const index of [0, 1]) {
      finish(w.run(() => w.gather(a, indices.fill(index), out), [out]));
      expect(out[0]).toBe(7 + index);
    }
  });

  it.each<[string, (w: PortableWorkspace, a: Float64Array, b: Float64Array) => unknown]>([
    ['give it a scalar', (w, a) => w.sum(a)],
    ['outside its workspace', (w, a) => w.log(new Float64Array(2), a)],
    ['changed a vector inside', (w, a, b) => [w.log(a, b), a.fill(3)]],
    ['without its being `wanted`', (w, a, b) => [w.log(a, a), b.set(a), w.log(b, b)]],
    ['points outside', (w, a, b) => w.gather(a, w.indices([0, 2]), b)],
    ['until its last has ended', (w) => finish(w.run(() => {}))],
  ])('refuses misuse: %s', (message, work) => {
    const w = deviceWorkspace(localLink(), { strict: true });
    const [a, b] = [w.vector([1, 2]), w.vector(2)];
    expect(() => finish(w.run(() => work(w, a, b)))).toThrow(message);
  });

  it('names a kernel that has no device version', async () => {
    vi.resetModules();
    vi.doMock('./stacks.js', () => ({ deviceStackKernels: () => ({}) }));
    const w = (await import('./device-workspace.js')).deviceWorkspace(localLink());
    const [layout, a, out] = [layoutOf(w, [[0]]), w.vector(16).fill(2), w.vector(1)];
    w.blockDiagonal(layout, a, out);
    expect(out[0]).toBe(2);
    expect(() => finish(w.run(() => w.blockDiagonal(layout, a, out)))).toThrow(
      'blockDiagonal has no device version',
    );
  });

  it('throws the loss of its device in every run of the batch, and from then on', () => {
    const link = localLink();
    const workspaces = [deviceWorkspace(link), deviceWorkspace(link)];
    link.close();
    expect(() => finishAll(workspaces.map((w) => w.run(() => w.fill(w.vector(2), 1))))).toThrow(
      DeviceLostError,
    );
    for (const w of workspaces) expect(() => finish(w.run(() => {}))).toThrow(DeviceLostError);
  });

  it('frees its tensors once it is collected', async () => {
    const link = localLink();
    const use = (w: PortableWorkspace): void => finish(w.run(() => w.fill(w.vector(2), 1)));
    use(deviceWorkspace(link));
    expect(link.counts().tensors).toBe(1);
    setFlagsFromString('--expose-gc');
    await vi.waitFor(
      () => {
        runInNewContext('gc()');
        expect(link.counts().tensors).toBe(0);
      },
      { timeout: 20_000 },
    );
  });
});

describe('a recorder', () => {
  it('frees the tables of indices that have gone longest unused, and makes them again when asked', () => {
    const recorder = new Recorder(false);
    const made = [];
    const use = (name) => {
      const terms = () => (made.push(name), { to: [0], from: [0] });
      recorder.sparse(name, [], terms, [1, recorder.filled(1, 1)], 1);
    };
    const held = Array.from({ length: 2 * MAX_TABLES }, (_, k) => {
      use('always');
      use(`once ${k}`);
      recorder.finish([]);
      return recorder.held.size;
    });
    expect(held.at(-1)).toBe(held[MAX_TABLES]);
    use('once 0');
    expect(['always', 'once 0'].map((name) => made.filter((one) => one === name).length)).toEqual([1, 2]);
  });
});
