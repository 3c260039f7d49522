import type { Service } from '../../compute/device/link.js';
import { keepMatrices } from '../../compute/training/resident.js';
import { dropSpareBuffers, registerWebGpuKernels } from '../../compute/training/webgpu.js';
import { InputError } from '../../records/errors.js';
import type { Problem } from './graph.js';
import type { Model, Options } from './method.js';
import { methodNamed } from './methods/index.js';
import { DivergedError, trainOnBackend, type Training } from './trainer.js';

export interface TrainRequest extends Omit<Training<Options>, 'onLoss'> {
  readonly method: string;
  readonly problem: Problem;
  /** Asks for the loss of each epoch, at a readback each. */
  readonly curve?: boolean;
}

/** A fault of the problem is an answer. Whatever is thrown is then the device's, and the CPU may yet succeed. */
export type TrainAnswer =
  | { readonly model: Model; readonly losses?: readonly number[] }
  | { readonly refusal: string }
  | { readonly diverged: true };

/** Trains on the current backend. It holds nothing between requests. */
export function trainService(): Service {
  registerWebGpuKernels();
  return {
    async handle(request): Promise<TrainAnswer> {
      const { method, problem, curve, ...training } = request as TrainRequest;
      const losses: number[] | undefined = curve ? [] : undefined;
      const onLoss = losses && ((loss: number) => void losses.push(loss));
      const matrices = keepMatrices();
      const upkeep = { afterEpoch: matrices.sweep, afterWatch: dropSpareBuffers };
      try {
        const model = await trainOnBackend(methodNamed(method), problem, { ...training, onLoss }, upkeep);
        return { model, losses };
      } catch (error) {
        if (error instanceof InputError) return { refusal: error.message };
        if (error instanceof DivergedError) return { diverged: true };
        throw error;
      } finally {
        matrices.close();
        dropSpareBuffers();
      }
    },
    close() {},
  };
}
