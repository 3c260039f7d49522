// npm run bench [-- SUITE...]. Exits 1 if a bar is missed or a suite fails, and 2 on an unknown suite.
import { cpus } from 'node:os';
import { formatTable, type Suite } from './report.js';
import { bandwidth } from './suites/bandwidth.js';
import { binaryNetworks } from './suites/binary-networks.js';
import { classes } from './suites/classes.js';
import { damped } from './suites/damped.js';
import { dashboard } from './suites/dashboard.js';
import { devices } from './suites/devices.js';
import { districts } from './suites/districts.js';
import { exact } from './suites/exact.js';
import { flows } from './suites/flows.js';
import { gaussian } from './suites/gaussian.js';
import { gibbs } from './suites/gibbs.js';
import { growth } from './suites/growth.js';
import { inference } from './suites/inference.js';
import { homotopy } from './suites/homotopy.js';
import { incidents } from './suites/incidents.js';
import { kafka } from './suites/kafka.js';
import { kernels } from './suites/kernels.js';
import { bpnn, fittedCircular } from './suites/learning.js';
import { loopCorrections } from './suites/loop-corrections.js';
import { papers } from './suites/papers.js';
import { readings } from './suites/readings.js';
import { retraining } from './suites/retraining.js';
import { risk } from './suites/risk.js';
import { runner } from './suites/runner.js';
import { sites } from './suites/sites.js';
import { sparseMaps } from './suites/sparse-maps.js';
import { soak } from './suites/soak.js';
import { sensors } from './suites/sensors.js';
import { privateMoves } from './suites/private-moves.js';
import { solver } from './suites/solver.js';
import { solvers } from './suites/solvers.js';
import { streaming } from './suites/streaming.js';
import { training, trainingGrowth } from './suites/training.js';
import { transport } from './suites/transport.js';
import { weights } from './suites/weights.js';

const SUITES = new Map<string, Suite>(
  Object.entries({
    'private-moves': privateMoves,
    'binary-networks': binaryNetworks,
    kernels,
    'loop-corrections': loopCorrections,
    bandwidth,
    solver,
    streaming,
    damped,
    transport,
    gaussian,
    growth,
    'sparse-maps': sparseMaps,
    sites,
    devices,
    flows,
    runner,
    soak,
    kafka,
    homotopy,
    readings,
    dashboard,
    solvers,
    gibbs,
    sensors,
    weights,
    retraining,
    classes,
    districts,
    incidents,
    papers,
    'fitted-circular': fittedCircular,
    risk,
    bpnn,
    exact,
    inference,
    training,
    'training-growth': trainingGrowth,
  }),
);

const names = process.argv.length > 2 ? process.argv.slice(2) : [...SUITES.keys()];
const unknown = names.find((name) => !SUITES.has(name));
if (unknown !== undefined) {
  console.error(
    `There is no suite ${JSON.stringify(unknown)}. Choose from: ${[...SUITES.keys()].join(', ')}.`,
  );
  process.exit(2);
}

console.log(`${cpus()[0]?.model}, ${cpus().length} cores, Node ${process.version}`);
const met: boolean[] = [];
for (const [name, suite] of SUITES) {
  if (!names.includes(name)) continue;
  console.log(`\n## ${name}\n`);
  const { about, rows } = await suite();
  console.log(`${about}\n\n${formatTable(rows)}`);
  for (const cell of rows.flatMap((row) => Object.values(row)))
    if (typeof cell === 'object') met.push(cell.met);
}
console.log(`\n${met.filter(Boolean).length} of ${met.length} bars met.`);
if (met.includes(false)) process.exitCode = 1;
