/** A limit that is `NaN` would make every comparison false, and so turn its check off. */
export function requireWhole(name: string, value: number, least: number, most: number = 2 ** 31 - 1): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new TypeError(`${name} must be a whole number from ${least} to ${most}.`);
}
