import { Controller, Get, Post } from '@nestjs/common';
import { QueryBus } from '@nestjs/cqrs';
import { signingAlgorithmsOf } from '@onward/domain';
import { signingKeyOf } from '@onward/store';
import { z } from 'zod';
import { Requires } from '../admins/permission.ts';
import { JsonBody } from '../http/body.ts';
import { Returns } from '../http/openapi.ts';
import { CheckKeys, keyCheck, keyCheckBody, type KeyCheck, type KeyCheckBody } from './check-keys.query.ts';
import { InTenant, TENANT_API, type LiveTenant } from './live-tenants.ts';
import { ShowUsage, usage, type Usage } from './usage.query.ts';

const signingKeys = z.object({
  issuer: z.string(),
  items: z.array(
    z.object({
      kid: z.string(),
      alg: z.string(),
      createdAt: z.string(),
      signing: z.boolean().describe('Whether anything is signed with it now'),
    }),
  ),
});

@Controller(TENANT_API)
export class TrustController {
  constructor(private readonly queries: QueryBus) {}

  @Post('key-checks')
  @Requires('config.write')
  @Returns(keyCheck, "Fetches a party's keys, and says what was found")
  checkKeys(@InTenant() _: LiveTenant, @JsonBody(keyCheckBody) body: KeyCheckBody): Promise<KeyCheck> {
    return this.queries.execute(new CheckKeys(body));
  }

  @Get('usage')
  @Requires('config.read')
  @Returns(usage, 'When each entry of the config last had a part in a grant or a sign-in')
  showUsage(@InTenant() tenant: LiveTenant): Promise<Usage> {
    return this.queries.execute(new ShowUsage(tenant));
  }

  @Get('signing-keys')
  @Requires('config.read')
  @Returns(signingKeys, "The tenant's issuer identifier, and its published keys")
  listSigningKeys(@InTenant() { issuer, stored }: LiveTenant): z.output<typeof signingKeys> {
    const signing = [...signingAlgorithmsOf(stored.config)].map((alg) => signingKeyOf(stored, alg).kid);
    return {
      issuer,
      items: stored.signingKeys.map(({ kid, alg, createdAt }) => ({
        kid,
        alg,
        createdAt: createdAt.toISOString(),
        signing: signing.includes(kid),
      })),
    };
  }
}
