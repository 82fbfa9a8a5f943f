import { SIGNAL_GAPS, SIGNAL_PROTOCOLS, STREAM_STATES } from '@onward/domain';
import { z } from 'zod';

const stream = z.object({
  state: z.enum(STREAM_STATES),
  problem: z.string().nullable(),
  transmitter: z.string(),
  delivery: z.enum(['push', 'poll']),
  id: z.string().nullable().describe("The transmitter's id for it. null until it exists"),
  audiences: z.array(z.string()),
  events: z.array(z.string()).describe('The types that the transmitter delivers'),
  checking: z.boolean().describe('Whether a check is under way, or has been asked for and not begun'),
  checkedAt: z.string().nullable(),
  verifiedAt: z.string().nullable(),
});

export const providerView = z.object({
  id: z.string(),
  name: z.string(),
  issuer: z.string(),
  enabled: z.boolean(),
  warnings: z.array(z.object({ code: z.enum(SIGNAL_GAPS), message: z.string() })),
  signals: z
    .array(z.object({ protocol: z.enum(SIGNAL_PROTOCOLS), kind: z.string(), lastAt: z.string() }))
    .describe('Each kind that has come, the newest first. The kind `rejected` only claimed to be from this provider'),
  stream: stream.nullable().describe('null without signals.stream'),
  scim: z.boolean().describe('Whether it may provision. /providers/{id}/scim has the counts'),
  urls: z.object({
    redirectUri: z.string(),
    backchannelLogout: z.string(),
    samlLogout: z.string(),
    samlLogoutByClient: z
      .array(z.object({ client: z.string(), url: z.string() }))
      .describe('For each client that has an entity id at this provider'),
    securityEvents: z.string(),
    globalTokenRevocation: z.string(),
    scim: z.string(),
    jwks: z.string(),
  }),
});
export type ProviderView = z.output<typeof providerView>;

export const providerList = z.object({ items: z.array(providerView) });
export type ProviderList = z.output<typeof providerList>;
