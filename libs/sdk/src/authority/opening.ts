import type { Checkpoint } from '../endpoint/checkpoint.ts';
import { consulting } from '../endpoint/rejection.ts';
import { invalidGrant, verifyIdJag } from '../endpoint/verify-id-jag.ts';
import type { IdJag } from '../id-jag.ts';
import type { TrustedIssuer, TrustedKeys } from '../keys/trusted-keys.ts';
import { requireWhole } from '../limits.ts';
import type { Caller } from '../workload/verifier.ts';
import type { ContextContent } from './context.ts';

export interface OpeningOptions {
  /** The Onward tenant: the issuer of root grants, and the audience of assertions. */
  readonly broker: TrustedIssuer;
  /**
   * Seconds for which a chain's contexts work and its opening is remembered. It must be at least the longest
   * `chain.lifetime` among the tenant's policies, or a live chain could be opened a second time.
   */
  readonly chainLifetime: number;
  /** Asks a source of truth whether this grant is the root of this chain, which the grant itself does not say. */
  readonly confirmRoot?: (chainId: string, grant: IdJag) => Promise<boolean>;
}

/** Admits a chain on the word of the workload that rooted it. */
export class Opening {
  readonly #broker: ReadonlyMap<string, TrustedKeys>;

  constructor(
    private readonly checkpoint: Checkpoint,
    private readonly options: OpeningOptions,
  ) {
    requireWhole('chainLifetime', options.chainLifetime, 1);
    this.#broker = checkpoint.keysByIssuer([options.broker]);
  }

  /**
   * The caller must hold the key of a live root grant. Each grant opens one chain and each chain opens once, so a
   * workload that learns a chain_id further down the chain finds it taken.
   */
  async admit(chainId: string, token: string, { workload, jkt }: Caller): Promise<ContextContent> {
    const { checkpoint } = this;
    const { confirmRoot, chainLifetime } = this.options;
    const grant = await verifyIdJag(token, this.#broker, checkpoint);
    if (grant.jkt !== jkt) throw invalidGrant("The grant is not bound to the caller's key.");
    if (grant.lineage.length > 0) throw invalidGrant('The grant is not the first of its chain.');
    if (confirmRoot && !(await consulting(() => confirmRoot(chainId, grant)))) {
      throw invalidGrant('The grant is not the root of that chain.');
    }

    // The grant is spent first, so that each try at another's chain costs a grant, which Onward has logged.
    const owner = grant.issuer;
    const expiresAt = Math.floor(grant.issuedAt) + chainLifetime;
    if (!(await checkpoint.spend({ kind: 'root_grant', owner, jti: grant.jti, windowEnd: grant.expiresAt }))) {
      throw invalidGrant('The grant has already been used to open a chain.');
    }
    if (!(await checkpoint.spend({ kind: 'chain', owner, jti: chainId, windowEnd: expiresAt }))) {
      throw invalidGrant('The chain has already been opened.');
    }
    return { chainId, lineage: [workload], expiresAt };
  }
}
