import { defineConfig } from 'vitest/config';
import { patchedSsh2 } from './scripts/patches.js';
import { shellTextModule } from './scripts/shell-text.js';

export default defineConfig({
  plugins: [
    patchedSsh2(),
    { name: 'shell-text', transform: (text, id) => (id.endsWith('.sh') ? shellTextModule(text) : undefined) },
  ],
  test: {
    include: ['test/**/*.test.{ts,tsx}'],
    setupFiles: ['test/support/seed.ts'],
    // The tests mostly wait for shells and servers, so no core is held back. By default, two cores would get one worker.
    maxWorkers: '100%',
    // These only end a hung test. Real logins on a loaded machine take seconds.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    coverage: { include: ['src/**/*.{ts,tsx}'], reporter: ['text-summary', 'html'] },
    expect: { poll: { timeout: 20_000, interval: 25 } },
  },
});
