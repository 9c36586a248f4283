import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Catalog } from '../../src/hosts/catalog.js';
import { OWNER } from '../../src/pool/events.js';
import { HostPool } from '../../src/pool/host-pool.js';
import { RolloutProgress } from '../../src/rollout/progress.js';
import { DEFAULTS, Session } from '../../src/session/session.js';

const SETS = { done: 'ok', failed: 'failed', untouched: 'skipped' };
const size = fc.oneof(
  fc.record({ value: fc.integer({ min: 1, max: 5 }), percent: fc.constant(false) }),
  fc.record({ value: fc.integer({ min: 1, max: 100 }), percent: fc.constant(true) }),
);
const event = fc.record({
  pick: fc.nat(),
  kind: fc.oneof({ arbitrary: fc.constant('ok'), weight: 8 }, fc.constant('fail'), fc.constant('ctrl-c')),
});

// The session, pool and runs are real. Only the steps are played by the test, so that it can end them in any order.
test('the window holds, no step runs twice, and every host ends in one set', async () => {
  const catalog = await Catalog.load({ extra: { hosts: [] } });
  const connector = { connect: async () => ({ close: async () => {} }), close: async () => {} };
  await fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 1, max: 12 }),
      fc.integer({ min: 1, max: 4 }),
      fc.array(size, { minLength: 1, maxLength: 3 }),
      fc.nat(3),
      fc.array(event, { maxLength: 60, size: 'max' }),
      fc.array(fc.constantFrom('untouched', 'failed'), { maxLength: 4 }),
      async (count, stepCount, sizes, maxFail, events, resumes) => {
        const pool = new HostPool({ connector, logins: 'one-shot', loginTimeoutMs: 1000 });
        pool.add(Array.from({ length: count }, (_, index) => ({ name: `n${index}`, hostname: 'none' })));
        const session = new Session(pool, { ...DEFAULTS, role: OWNER, catalog, cwd: '/', env: {} });
        const running = new Map<string, (status: string) => void>();
        const succeeded = new Map(Array.from(pool.hosts, (host) => [host, 0]));
        const underWay = new Set<string>();
        const mayNotRun = new Set<string>();
        const faults: string[] = [];
        let window = 0;
        const steps = Array.from({ length: stepCount }, (_, step) => ({
          command: `step ${step}`,
          channel: 'own',
          task: ({ name }) => {
            if (succeeded.get(name) !== step || mayNotRun.has(name))
              faults.push(`${name} ran step ${step} out of turn`);
            if (underWay.add(name).size > window) faults.push(`${underWay.size} hosts were under way`);
            const done = new Promise((resolve) =>
              running.set(name, (status) => {
                running.delete(name);
                if (status === 'ok') succeeded.set(name, step + 1);
                else mayNotRun.add(name);
                if (status !== 'ok' || step === stepCount - 1) underWay.delete(name);
                resolve({ status, exit: null });
              }),
            );
            // Some commands outlive an interrupt, and succeed.
            return { done, interrupt: () => step % 2 === 0 && running.get(name)?.('cancelled') };
          },
        }));
        const progress = new RolloutProgress(steps, pool.hosts);
        const plan = { sizes, maxFail: { value: maxFail, percent: false }, asks: false };
        const last = sizes.at(-1);
        window = Math.max(1, last.percent ? Math.floor((count * last.value) / 100) : last.value);

        for (const which of ['untouched', ...resumes]) {
          const { from } = progress.resumption(progress.hostsThatAre(which));
          if (from.size === 0) continue;
          if (which === 'failed') mayNotRun.clear();
          underWay.clear();
          const rolled = session.rollouts.roll(progress, plan, { hosts: from });
          for (await setImmediate(); session.rollouts.active; await setImmediate()) {
            const { pick, kind } = events.pop() ?? { pick: 0, kind: 'ok' };
            if (kind === 'ctrl-c') session.interrupt();
            else [...running.values()][pick % running.size]?.(kind === 'ok' ? 'ok' : 'failed');
          }
          await rolled;
          expect([faults, running.size, session.client.runs]).toEqual([[], 0, []]);
          for (const host of pool.hosts) {
            const { kind } = progress.standingOf(host);
            const groups = Object.values(SETS).filter((name) => session.groups.group(name).has(host));
            expect(groups).toEqual([SETS[kind]]);
            expect(kind === 'done').toBe(succeeded.get(host) === stepCount);
            if (kind === 'untouched') expect([succeeded.get(host), mayNotRun.has(host)]).toEqual([0, false]);
          }
        }
      },
    ),
    { numRuns: 300 },
  );
});
