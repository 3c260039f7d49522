import { solveService } from '../../compute/device/solve-service.js';

/** The `solve` service without its shaders, to count what they save. */
export const SERVICES = { solve: async () => solveService({ fused: false }) };
