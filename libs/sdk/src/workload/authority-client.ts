import type { BoundKey } from '@onward/protocol';
import { OnwardError } from '../errors.ts';
import { endpointOf } from '../transport/url.ts';
import { readAnswer, textMember } from './answer.ts';
import type { Grant } from './grant.ts';
import type { Workload } from './workload.ts';

/** The HTTP header in which one workload passes a chain context to the next. */
export const CHAIN_CONTEXT_HEADER = 'chain-context';

/** A chain context in the hands of the workload it is addressed to. Only the Chain Authority can read it. */
export interface ChainContext {
  readonly token: string;
  /** The thumbprint of the key that its sender proved. Absent for the workload that opened the chain. */
  readonly senderKey?: string;
}

/**
 * The context that came with an authenticated request. `sender` is the `Caller` or `Access` of that same request:
 * the Chain Authority honours the context only if that caller is its sender.
 */
export function receiveContext(request: Request, sender: BoundKey): ChainContext | undefined {
  const [token, senderKey] = [request.headers.get(CHAIN_CONTEXT_HEADER), sender.jkt ?? sender.x5t];
  return token && senderKey ? { token, senderKey } : undefined;
}

/** A workload's side of a `ChainAuthority`. */
export class ChainAuthorityClient {
  constructor(
    private readonly workload: Workload,
    /** The Chain Authority's issuer identifier. */
    private readonly issuer: string,
  ) {}

  /** Makes the first context of a chain that this workload rooted. Each grant opens once, so keep the result. */
  async open({ token, chainId }: Grant): Promise<ChainContext> {
    if (chainId === undefined) throw new OnwardError('chain_not_continuable', 'The grant came with no chain_id.');
    return { token: await this.#ask('context', { assertion: token, chain_id: chainId }) };
  }

  /** Puts the `chain_id` that came with a hop's grant into the context. With per-audience references, do so before forwarding. */
  async advance(context: ChainContext, { token, chainId = '', assertion = '' }: Grant): Promise<ChainContext> {
    return {
      token: await this.#ask('context', {
        ...fieldsOf(context),
        assertion: token,
        chain_id: chainId,
        continuation: assertion,
      }),
    };
  }

  /** The value of `CHAIN_CONTEXT_HEADER` for a request from this workload to the participant named `recipient`. */
  forward(context: ChainContext, recipient: string): Promise<string> {
    return this.#ask('context', { ...fieldsOf(context), recipient });
  }

  /** An Identity Continuation Assertion, good for one hop by this workload. */
  assert(context: ChainContext): Promise<string> {
    return this.#ask('assertion', fieldsOf(context));
  }

  async #ask(name: 'context' | 'assertion', fields: Record<string, string>): Promise<string> {
    const init = { method: 'POST', body: new URLSearchParams(fields) };
    const response = await this.workload.callWorkload(this.issuer, endpointOf(this.issuer, name), init);
    return textMember(await readAnswer(response), name);
  }
}

function fieldsOf({ token, senderKey }: ChainContext): Record<string, string> {
  return { subject_token: token, ...(senderKey && { sender_key: senderKey }) };
}
