import type { Stage } from '../stage/stage.ts';
import type { WorkloadIssuer } from './workload-issuer.ts';

/** What every app is set up with. */
export interface Platform {
  readonly stage: Stage;
  /** The issuer identifier of the tenant at Onward. */
  readonly broker: string;
  /** The issuer identifier of the Chain Authority. */
  readonly authority: string;
  readonly workloadIssuers: readonly WorkloadIssuer[];
}

/** Seconds. The tenant's policy and the Chain Authority must agree on it. */
export const CHAIN_LIFETIME = 3600;
