// The manual shows parts of pipelines. These are the parts that it takes for granted.
const USUAL = {
  sources: {
    counts: { type: 'file', path: 'counts.csv' },
    readings: { type: 'file', path: 'readings.csv' },
  },
  operators: {
    steps: { type: 'stepWindow', from: 'counts', step: '5m' },
    crowd: { type: 'collectiveFilter', from: 'steps', zones: 'zones.csv' },
    why: { type: 'diagnose', from: 'crowd', zones: 'zones.csv' },
    kinds: { type: 'nodeClassifier', from: 'counts' },
  },
};

/** Adds the usual components that a fragment reads and does not define. A named pipeline must be whole already. */
export function completed(fragment) {
  if (fragment.name || fragment.dashboard?.kafka) return fragment;
  const bare = Object.values(fragment).every((value) => value?.type);
  const pipeline = { sources: {}, operators: {}, sinks: {}, ...(bare ? { operators: fragment } : fragment) };
  const supply = ({ from = [] }) => {
    for (const name of [from].flat().map((stream) => stream.split('.')[0])) {
      const section = name in USUAL.sources ? 'sources' : 'operators';
      const usual = USUAL[section][name];
      if (!usual || name in pipeline.sources || name in pipeline.operators) continue;
      pipeline[section][name] = usual;
      supply(usual);
    }
  };
  Object.values({ ...pipeline.operators, ...pipeline.sinks }).forEach(supply);
  if (Object.keys(pipeline.sources).length === 0) supply({ from: 'counts' });
  if (Object.keys(pipeline.sinks).length === 0)
    pipeline.sinks.refused = { type: 'file', from: 'deadLetters', path: 'refused.csv' };
  return pipeline;
}
