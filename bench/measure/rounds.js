export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];
}

export const median = (values) => percentile(values, 0.5);

/**
 * Measures each contender once a round, with another going first each time, so that a busy spell hits them alike.
 * Gives the contenders back with the median of each figure that `measure` returned.
 */
export async function interleave(rounds, contenders, measure) {
  const samples = contenders.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < contenders.length; turn++) {
      const index = (round + turn) % contenders.length;
      const figures = await measure(contenders[index]).catch((cause) => {
        throw new Error(`${contenders[index].name}: ${cause.message}`, { cause });
      });
      samples[index].push(figures);
    }
  }
  return contenders.map((contender, index) => {
    const medians = Object.keys(samples[index][0]).map((key) => [key, median(samples[index].map((one) => one[key]))]);
    return { ...contender, ...Object.fromEntries(medians) };
  });
}
