import { MAX_SUBJECT, text } from '@onward/domain';
import { z } from 'zod';

const mapping = z.strictObject({
  provider: text.optional().describe("The identity provider's id. May be left out where the tenant has only one"),
  user: text.describe("The value of the provider's userClaim"),
  subject: text.max(MAX_SUBJECT).nullable().describe("The user's name at the audience. null removes the mapping"),
});
export type MappingInput = z.output<typeof mapping>;

export const mappingsBody = z.strictObject({ mappings: z.array(mapping).max(100_000) });

export const mappingView = z.object({ provider: z.string(), user: z.string(), subject: z.string() });
export type MappingView = z.output<typeof mappingView>;

export const mappingCounts = z.object({ mapped: z.int(), unmapped: z.int() });
export type MappingCounts = z.output<typeof mappingCounts>;
