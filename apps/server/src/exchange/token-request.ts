import { parseForm, refuse, type Endpoint, type Form } from '@onward/protocol';
import type { FastifyRequest } from 'fastify';
import { KIB, readBody } from '../http/body.ts';
import { originOf, type Origin } from '../http/origin.ts';

/** A request to an OAuth endpoint, read but not yet believed. */
export interface TokenRequest extends Origin {
  readonly endpoint: Endpoint;
  readonly form: Form;
  readonly authorization?: string;
  /** The `DPoP` header. */
  readonly proof?: string;
  /** In DER, the client's own first. */
  readonly certificates: readonly Buffer[];
}

export async function readTokenRequest(
  endpoint: Endpoint,
  request: FastifyRequest,
  certificates: readonly Buffer[],
): Promise<TokenRequest> {
  const { authorization, dpop } = request.headers;
  return {
    endpoint,
    ...originOf(request),
    certificates,
    form: await readForm(request),
    authorization,
    proof: dpop as string | undefined,
  };
}

export async function readForm(request: FastifyRequest): Promise<Form> {
  if (request.method !== 'POST') return { fields: new Map(), fault: refuse('method_not_allowed') };
  const body = await readBody(request, 256 * KIB);
  return body
    ? parseForm(request.headers['content-type'], body)
    : { fields: new Map(), fault: refuse('body_too_large') };
}

export const fieldOf = ({ form }: TokenRequest, name: string): string | undefined => form.fields.get(name)?.[0];
