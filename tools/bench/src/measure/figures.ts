export function percentile(values: readonly number[], rank: number): number {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil((rank / 100) * values.length) - 1)] ?? NaN;
}

export const median = (values: readonly number[]): number => percentile(values, 50);

/** Prints a figure beside its target. */
export function verdict(figure: string, target: string, reached: boolean): boolean {
  console.log(`${figure} (target: ${target}): ${reached ? 'reached' : 'NOT reached'}`);
  return reached;
}
