import fc from 'fast-check';

// A fixed seed keeps property tests repeatable. Set HIVE_TEST_SEED to explore further.
fc.configureGlobal({ seed: Number(process.env.HIVE_TEST_SEED ?? 20_261_220) });
