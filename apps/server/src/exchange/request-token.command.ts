import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { isRefusal, parentBranches, settleExchange, type Attempt, type Proposal } from '@onward/domain';
import { readExchangeRequest, refuse, Refused, type ExchangeResponse, type Refusal } from '@onward/protocol';
import { Overloaded, STALE, Store } from '@onward/store';
import { Metrics } from '../health/metrics.ts';
import { FailedAuthentications } from '../node/failed-authentications.ts';
import { LiveTenants } from '../tenants/live-tenants.ts';
import { ClientAuthentication } from './client-authentication.ts';
import { ContinuationExchange } from './continuation-exchange.ts';
import { DirectExchange } from './direct-exchange.ts';
import { Findings, type Trial } from './findings.ts';
import type { Offer } from './grants.ts';
import { RefusalBudget } from './refusal-budget.ts';
import type { TokenRequest } from './token-request.ts';

type Answer = ExchangeResponse | Refusal;

export class RequestToken extends Command<Answer> {
  constructor(
    readonly tenantId: string,
    readonly request: TokenRequest,
  ) {
    super();
  }
}

/** The way of a request: verify the evidence, decide, sign, commit, and only then answer. */
@CommandHandler(RequestToken)
export class RequestTokenHandler implements ICommandHandler<RequestToken> {
  constructor(
    private readonly store: Store,
    private readonly tenants: LiveTenants,
    private readonly authentication: ClientAuthentication,
    private readonly direct: DirectExchange,
    private readonly continuation: ContinuationExchange,
    private readonly failures: FailedAuthentications,
    private readonly budget: RefusalBudget,
    private readonly metrics: Metrics,
  ) {}

  async execute({ tenantId, request }: RequestToken): Promise<Answer> {
    const start = performance.now();
    try {
      const answer = await this.tenants.decide(tenantId, async (tenant, isRetry) => {
        const trial = { request, tenant, isRetry, findings: new Findings() };
        const decision = await this.propose(trial).catch(asRefusal);
        const settled = await (isRefusal(decision)
          ? this.refuse(trial, decision)
          : this.commit(trial, decision.proposal, decision.response));
        if (settled !== STALE && isRefusal(settled)) this.authentication.noteRefusal(trial, settled);
        return settled;
      });
      this.metrics.countExchange(isRefusal(answer) ? answer.reason : undefined, performance.now() - start);
      return answer;
    } catch (error) {
      if (error instanceof Overloaded) this.budget.count(tenantId, 'overloaded');
      this.metrics.countFailure(error, performance.now() - start);
      throw error;
    }
  }

  /** A fault in the request's form is reported first, but the event still says who sent it. */
  private async propose(trial: Trial): Promise<Offer | Refusal> {
    const { request, tenant, findings } = trial;
    const caller = await this.authentication.authenticate(trial).catch(asRefusal);
    if (isRefusal(caller)) {
      const failed = !findings.proven && caller.reason !== 'keys_unavailable' && !request.form.fault;
      if (failed && !this.failures.admit(tenant.id, request.address)) return refuse('too_many_failures');
      if (caller.reason === 'too_many_requests') return caller;
    }
    if (request.form.fault) return request.form.fault;
    const exchange = readExchangeRequest(request.form);
    if (isRefusal(caller)) return caller;
    return (exchange.kind === 'direct' ? this.direct : this.continuation).propose(exchange, caller, trial);
  }

  private async refuse(trial: Trial, refusal: Refusal): Promise<Answer | typeof STALE> {
    const { tenant, findings } = trial;
    const unproven = !findings.proven || refusal.reason === 'too_many_requests';
    if (unproven && !this.budget.admit(tenant.id)) {
      if (!(await this.tenants.isCurrent(tenant))) return STALE;
      this.budget.count(tenant.id, refusal.reason);
      return refusal;
    }
    findings.chain ??= await this.continuation.findNamedChain(trial);
    return this.commit(trial, { kind: 'refusal', refusal }, refusal);
  }

  private commit(
    { request, tenant, findings }: Trial,
    proposal: Proposal,
    answer: Answer,
  ): Promise<Answer | typeof STALE> {
    const { singleUses, consultedChain } = findings;
    const chainId = findings.chain?.id;
    const circumstances = findings.circumstances(request, tenant);
    const attempt: Attempt = { proposal, singleUses, chainId, consultedChain, circumstances };
    return this.store.committer.commit<Answer>(tenant.id, {
      correlation: request.correlation,
      revision: tenant.stored.revision,
      reads: { singleUses, chainId, branches: proposal.kind === 'hop' ? parentBranches(proposal.lineage) : [] },
      settle(facts) {
        const { event, refusal } = settleExchange(attempt, facts);
        return { result: refusal ?? answer, events: [event], spend: refusal ? [] : singleUses };
      },
    });
  }
}

function asRefusal(error: unknown): Refusal {
  if (error instanceof Refused) return error.refusal;
  throw error;
}
