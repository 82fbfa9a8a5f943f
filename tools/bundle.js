import { readFileSync } from 'node:fs';

const { version } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));

/** Within the workspace the SDK is read from its source, and not from what it ships. */
const fromSource = { conditions: ['onward-source', 'module', 'node', 'development|production'] };

/**
 * The Vite configuration of a Node.js program: the workspace's libraries are inlined, all other packages stay imports.
 * @param {Record<string, string>} input entry names and their files
 * @param {string} outDir
 * @returns {import('vite').UserConfig}
 */
export function nodeProgram(input, outDir) {
  return {
    logLevel: 'warn',
    define: { ONWARD_VERSION: JSON.stringify(version) },
    ssr: { noExternal: [/^@onward\//], resolve: fromSource },
    build: {
      ssr: true,
      target: 'node20.19',
      outDir,
      emptyOutDir: true,
      sourcemap: true,
      rolldownOptions: { input, output: { chunkFileNames: '[name]-[hash].js', keepNames: true } },
    },
  };
}
