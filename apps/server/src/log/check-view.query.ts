import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import { Store } from '@onward/store';
import { z } from 'zod';

const STEP = 50_000;

export const viewCheck = z.object({
  firstDifference: z.int().nullable().describe('The first sequence whose copy is not what the log holds'),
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
    let [held, firstDifference]: [number, number | null] = [0, null];
    for (let after = 0; after < head; after += STEP) {
      const range = await this.store.audit.compare(tenantId, after, Math.min(after + STEP, head));
      held += range.held;
      firstDifference ??= range.firstDifference;
    }
    return { firstDifference, missing: head - held };
  }
}
