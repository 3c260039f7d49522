import { simulateCity } from '../../models/simulators/city.js';

/** The demo's city. zones.csv lists its zones. */
export const city = simulateCity({ zones: 12, steps: Infinity });
