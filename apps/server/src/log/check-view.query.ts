import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import { Store } from '@onward/store';
import { z } from 'zod';

const STEP = 50_000;

export const viewCheck = z.object({
  firstDifference: z.int().nullable().describe('The first sequence whose copy is not what the log holds'),
  firstMisfiled: z.int().nullable().describe('The first sequence that the log indexes under the wrong chain'),
  missing: z.int().describe('Events that the view lacks, or does not have yet'),
});
export type ViewCheck = z.output<typeof viewCheck>;

export class CheckAuditView extends Query<ViewCheck> {
  constructor(readonly tenantId: string) {
    super();
  }
}

@QueryHandler(CheckAuditView)
export class CheckAuditViewHandler implements IQueryHandler<CheckAuditView> {
  constructor(private readonly store: Store) {}

  async execute({ tenantId }: CheckAuditView): Promise<ViewCheck> {
    const head = await this.store.log.head(tenantId);
    const check: ViewCheck = { firstDifference: null, firstMisfiled: null, missing: head };
    for (let after = 0; after < head; after += STEP) {
      const until = Math.min(after + STEP, head);
      const range = await this.store.audit.compare(tenantId, after, until);
      check.missing -= range.held;
      check.firstDifference ??= range.firstDifference;
      check.firstMisfiled ??= await this.store.log.findMisfiled(tenantId, after, until);
    }
    return check;
  }
}
