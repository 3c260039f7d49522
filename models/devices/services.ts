import type { Service, ServiceName } from './link.js';

export type Services = Readonly<Record<ServiceName, () => Promise<Service>>>;

/** Each is loaded when it is first called, so a process that only solves never loads the classifiers. */
export const SERVICES: Services = {
  solve: async () => (await import('../../compute/device/solve-service.js')).solveService(),
  train: async () => (await import('../graphs/train-service.js')).trainService(),
};
