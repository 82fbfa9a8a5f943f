import type Provider from 'oidc-provider';

/**
 * On Node.js 20, where it works, oidc-provider warns about the runtime as it loads, and no setting turns that off.
 * That one line is dropped. Any other warning gets through.
 */
export async function loadProvider(): Promise<typeof Provider> {
  const { warn } = console;
  console.warn = (...line: unknown[]) => {
    if (!String(line[0]).includes('oidc-provider WARNING: Unsupported runtime')) warn(...line);
  };
  try {
    return (await import('oidc-provider')).default;
  } finally {
    console.warn = warn;
  }
}
