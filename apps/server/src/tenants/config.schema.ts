import { z } from 'zod';

export const applyQuery = z.strictObject({
  dryRun: z.stringbool().default(false).describe('Check the file and list its changes, and store nothing'),
});

export const appliedConfig = z.object({
  version: z.int().describe('The version now in force'),
  created: z.boolean(),
  dryRun: z.boolean(),
  changes: z.array(z.object({ action: z.enum(['added', 'changed', 'removed', 'reordered']), path: z.string() })),
});

export type AppliedConfig = z.output<typeof appliedConfig>;

export const tenantSummary = z.object({ id: z.string(), issuer: z.string() });
export type TenantSummary = z.output<typeof tenantSummary>;
