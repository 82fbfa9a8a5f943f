import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { SlowestFirst } from './tools/slowest-first.js';

export default defineConfig({
  resolve: { alias: { '@onward/sdk': fileURLToPath(new URL('libs/sdk/src/index.ts', import.meta.url)) } },
  test: {
    include: ['{apps,libs,tools}/*/{src,test}/**/*.test.ts'],
    globalSetup: ['libs/store/test/global-setup.ts', 'tools/kafka-setup.js'],
    // Tests wait for real processes. These bound a hang, and say nothing of speed.
    testTimeout: 240_000,
    hookTimeout: 120_000,
    expect: { requireAssertions: true, poll: { timeout: 60_000, interval: 50 } },
    maxWorkers: 3,
    // Loading and warming up the server's libraries takes seconds, so a worker keeps them from file to file.
    isolate: false,
    sequence: { sequencer: SlowestFirst },
    // oidc-provider advises on production use each time a test starts it.
    onConsoleLog: (line) => !line.includes('oidc-provider '),
    reporters: ['default', './tools/count-reporter.js'],
  },
});
