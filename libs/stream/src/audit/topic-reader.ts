import type { Store } from '@onward/store';
import pLimit from 'p-limit';
import type { TenantSource } from '../follow/follower.ts';
import type { BatchHandler } from '../kafka/kafka.ts';
import { SEAL_HEADER, sealOf } from '../relay/topics.ts';

const SOURCE = /^\{[^{]{0,200}"source":"\/t\/([a-z0-9-]{1,63})"/;

const TENANTS_AT_ONCE = 100;

/** A message that says that it is some tenant's event. */
interface Claim {
  readonly body: string;
  readonly seal?: string;
}

export interface TopicReading {
  /** Hears how many messages of a batch were not events of this deployment, and were passed over. */
  readonly onSkipped: (count: number) => void;
  readonly onlyTenant?: string;
}

/** Projects the audit view from messages of the events topic. */
export function projectMessages(
  store: Store,
  tenants: TenantSource,
  { onSkipped, onlyTenant }: TopicReading,
): BatchHandler {
  return async (messages) => {
    const claimed = new Map<string, Claim[]>();
    for (const { value, headers } of messages) {
      const body = value?.toString() ?? '';
      const tenantId = SOURCE.exec(body)?.[1] ?? '';
      if (!claimed.has(tenantId)) claimed.set(tenantId, []);
      claimed.get(tenantId)?.push({ body, seal: headers?.[SEAL_HEADER]?.toString() });
    }
    const project = async ([tenantId, candidates]: [string, Claim[]]): Promise<void> => {
      if (onlyTenant !== undefined && tenantId !== onlyTenant) return;
      const tenant = await tenants.any(tenantId);
      const genuine = tenant ? candidates.filter(({ body, seal }) => seal === sealOf(tenant, body)) : [];
      if (genuine.length < candidates.length) onSkipped(candidates.length - genuine.length);
      await store.auditProjection.project(
        tenantId,
        genuine.map(({ body }) => body),
      );
    };
    await pLimit(TENANTS_AT_ONCE).map(claimed, project);
  };
}
