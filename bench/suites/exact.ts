import { readFactorGraph } from '../../connectors/files/factors/model.js';
import { inferIndexed } from '../../models/factors/infer.js';
import { largestError } from '../../test/reference/enumerate.js';
import { factorGraphPath } from '../factor-data.js';
import { type Peer, withPeer } from '../python.js';
import { atLeast, duration, type Row, type Suite } from '../report.js';
import { bestOf, cpuSeconds } from '../timing.js';

type Evidence = Readonly<Record<string, string>>;

interface PeerAnswer {
  readonly seconds: number;
  readonly marginals: Readonly<Record<string, number[]>>;
}

const CASES: readonly (readonly [network: string, evidence: Evidence])[] = [
  ['alarm', {}],
  ['alarm', { BP: 'LOW', HRBP: 'HIGH', SAO2: 'LOW', EXPCO2: 'LOW' }],
  ['insurance', {}],
  ['insurance', { Age: 'Adolescent', PropCost: 'TenThou', MedCost: 'Thousand', DrivHist: 'One' }],
];
const CALLS = 50;
const PEER_SECONDS = 2;

async function compare(peer: Peer, network: string, evidence: Evidence): Promise<Row> {
  const path = factorGraphPath(`bnlearn/${network}.bif`);
  const graph = await readFactorGraph(path);
  const findings = new Map(
    graph.variables.flatMap(({ name, states }, v) =>
      name in evidence ? [[v, states.map((state) => Number(state === evidence[name]))] as const] : [],
    ),
  );
  const { marginals } = await inferIndexed(graph, findings, 'exact');
  const ours = async (): Promise<number> => {
    const start = cpuSeconds();
    for (let call = 0; call < CALLS; call++) await inferIndexed(graph, findings, 'exact');
    return (cpuSeconds() - start) / CALLS;
  };
  const theirs = async (way: string): Promise<number> => {
    const answer = await peer.call<PeerAnswer | null>('marginals', {
      path,
      evidence,
      way,
      limit: PEER_SECONDS,
    });
    if (!answer) return PEER_SECONDS;
    const expected = graph.variables.map(({ name }, v) => findings.get(v) ?? answer.marginals[name]);
    if (!(largestError(marginals, expected) < 1e-6)) throw new Error(`pgmpy disagrees on ${network}.`);
    return answer.seconds;
  };
  const [own, elimination] = await bestOf(10, [ours, () => theirs('elimination')]);
  const tree = findings.size === 0 ? await theirs('tree') : Infinity;
  return {
    Network: network,
    Findings: findings.size,
    Tallyflow: duration(own),
    'pgmpy, elimination': duration(elimination),
    'pgmpy, junction tree':
      tree === Infinity ? 'not run' : `${tree === PEER_SECONDS ? 'over ' : ''}${duration(tree)}`,
    'Speed-up': atLeast(10, Math.min(elimination, tree) / own),
  };
}

export const exact: Suite = () =>
  withPeer(
    'marginals.py',
    async (peer) => {
      const rows: Row[] = [];
      for (const [network, evidence] of CASES) rows.push(await compare(peer, network, evidence));
      const about =
        'CPU time for every marginal, from a model in memory. Both sides plan afresh each time, and agree to 1e-6. ' +
        `The speed-up is over pgmpy's faster way. ${peer.description}.`;
      return { about, rows };
    },
    ['requirements-pgmpy.txt'],
  );
