import { Controller, Get, Header, Param, Post, Query } from '@nestjs/common';
import { QueryBus } from '@nestjs/cqrs';
import { evidenceSchema, type Evidence } from '@onward/stream/proof';
import type z from 'zod';
import { AdminLog } from '../admins/admin-log.ts';
import { By, Requires, type Admin } from '../admins/permission.ts';
import { JsonBody } from '../http/body.ts';
import { Returns } from '../http/openapi.ts';
import { logQuery, pageOf, toPageText, type LogQuery } from '../http/paging.ts';
import { InTenant, TENANT_API, type LiveTenant } from '../tenants/live-tenants.ts';
import { CheckAuditView, viewCheck, type ViewCheck } from './check-view.query.ts';
import { checkpointView, ShowCheckpoint, type CheckpointView } from './checkpoint.query.ts';
import { cloudEvent } from './event.schema.ts';
import { AssembleEvidence } from './evidence.query.ts';
import { ReadLog } from './read-log.query.ts';
import { verification, verifyBody, VerifyLog, type Verification } from './verify-log.query.ts';

@Controller(TENANT_API)
export class LogController {
  constructor(
    private readonly queries: QueryBus,
    private readonly log: AdminLog,
  ) {}

  @Get('log')
  @Requires('audit.read')
  @Returns(pageOf(cloudEvent), 'The raw log, oldest first')
  @Header('content-type', 'application/json')
  readLog(
    @InTenant() tenant: LiveTenant,
    @Query({ schema: logQuery }) { after, cursor, limit }: LogQuery,
  ): Promise<string> {
    return this.queries.execute(new ReadLog(tenant.id, { cursor: cursor ?? after, limit })).then(toPageText);
  }

  @Post('log/verify')
  @Requires('audit.read')
  @Returns(verification, 'Has the server check its stored log against its checkpoints')
  verifyLog(
    @InTenant() tenant: LiveTenant,
    @JsonBody(verifyBody) { checkpoint }: z.output<typeof verifyBody>,
  ): Promise<Verification> {
    return this.queries.execute(new VerifyLog(tenant.stored, checkpoint));
  }

  @Get('checkpoint')
  @Requires('audit.read')
  @Returns(checkpointView, 'A signed checkpoint over every event so far')
  showCheckpoint(@InTenant() tenant: LiveTenant): Promise<CheckpointView> {
    return this.queries.execute(new ShowCheckpoint(tenant.stored));
  }

  @Get('views/audit/check')
  @Requires('audit.read')
  @Returns(viewCheck, "Compares the audit view's copies of the events with the log")
  checkAuditView(@InTenant() tenant: LiveTenant): Promise<ViewCheck> {
    return this.queries.execute(new CheckAuditView(tenant.id));
  }

  @Get('chains/:id/evidence')
  @Requires('audit.read')
  @Returns(evidenceSchema, "A chain's events with their inclusion proofs, which verify offline")
  async assembleEvidence(@InTenant() tenant: LiveTenant, @Param('id') id: string, @By() by: Admin): Promise<Evidence> {
    const evidence = await this.queries.execute(new AssembleEvidence(tenant.stored, id));
    await this.log.exported(tenant.id, by, { kind: 'evidence', of: evidence.chainId, format: 'json' });
    return evidence;
  }
}
