import fc from 'fast-check';

// Property tests are repeatable. Set TALLYFLOW_SEED to explore other cases.
fc.configureGlobal({ seed: Number(process.env.TALLYFLOW_SEED ?? 1) });
