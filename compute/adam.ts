import * as tf from '@tensorflow/tfjs-core';
import { runFused } from './fused-kernel.js';

/** The kernel takes `weight`, `gradient`, `mean` and `square`, and gives the next weight, mean and square. */
export const ADAM = 'TallyflowAdam';

/** The kernel's attributes. `rate` and `epsilon` include this step's bias corrections. */
export type AdamStep = Readonly<
  Record<'rate' | 'epsilon' | 'penalty' | 'shrink' | 'beta1' | 'beta2', number>
>;

export interface AdamSettings {
  readonly rate: number;
  /** The L2 penalty's factor; with `decoupled`, AdamW's decay. */
  readonly decay?: number;
  readonly decoupled?: boolean;
}

export interface Adam {
  step(gradient: tf.Tensor): void;
  dispose(): void;
}

const [BETA1, BETA2, EPSILON] = [0.9, 0.999, 1e-8];

function plainStep({ weight, gradient, mean, square }: tf.NamedTensorMap, step: AdamStep): tf.Tensor[] {
  const blend = (old: tf.Tensor, fresh: tf.Tensor, beta: number): tf.Tensor =>
    tf.add(tf.mul(old, beta), tf.mul(fresh, 1 - beta));
  const slope = tf.add(gradient, tf.mul(weight, step.penalty));
  const moments = [blend(mean, slope, step.beta1), blend(square, tf.square(slope), step.beta2)];
  const change = tf.div(tf.mul(moments[0], step.rate), tf.add(tf.sqrt(moments[1]), step.epsilon));
  return [tf.sub(tf.mul(weight, step.shrink), change), ...moments];
}

/** Kingma and Ba's optimiser for one weight, with their constants. */
export function adam(weight: tf.Variable, { rate, decay = 0, decoupled }: AdamSettings): Adam {
  let moments: tf.Tensor[] = [];
  let steps = 0;
  return {
    step(gradient) {
      const correction = Math.sqrt(1 - BETA2 ** ++steps);
      const step: AdamStep = {
        rate: (rate * correction) / (1 - BETA1 ** steps),
        epsilon: EPSILON * correction,
        penalty: decoupled ? 0 : decay,
        shrink: decoupled ? 1 - rate * decay : 1,
        beta1: BETA1,
        beta2: BETA2,
      };
      tf.tidy(() => {
        const [mean = tf.zerosLike(weight), square = mean] = moments;
        const inputs = { weight, gradient, mean, square };
        const [next, ...nextMoments] = runFused<tf.Tensor[]>(ADAM, inputs, step) ?? plainStep(inputs, step);
        weight.assign(next);
        tf.dispose(moments);
        moments = nextMoments.map((moment) => tf.keep(moment));
      });
    },
    dispose: () => tf.dispose(moments),
  };
}
