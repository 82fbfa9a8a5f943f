import { hash, timingSafeEqual } from 'node:crypto';
import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import type { Principal } from '@onward/domain';
import { REASONS } from '@onward/protocol';
import type { FastifyRequest } from 'fastify';
import { bearerOf } from '../http/bearer.ts';
import { originOf } from '../http/origin.ts';
import { Problem } from '../http/problem.ts';
import { FailedAuthentications } from '../node/failed-authentications.ts';
import { Node } from '../node/node.ts';
import { ACCESS, admins, type Permission } from './permission.ts';

/** No tenant id has a slash. */
const REALM = '/api';

const digest = (token: string): Buffer => hash('sha256', token, 'buffer');

@Injectable()
export class AdminGuard implements CanActivate {
  constructor(
    private readonly node: Node,
    private readonly failures: FailedAuthentications,
  ) {}

  canActivate(context: ExecutionContext): boolean {
    const access = Reflect.getMetadata(ACCESS, context.getHandler()) as Permission | 'public' | undefined;
    if (access === 'public') return true;
    if (access === undefined) throw new Problem(403, 'The route declares no permission.');

    const request = context.switchToHttp().getRequest<FastifyRequest>();
    const origin = originOf(request);
    if (this.failures.exhausted(REALM, origin.address)) throw new Problem(429, REASONS.too_many_failures.sentence);
    const principal = this.authenticate(request);
    if (!principal) {
      this.failures.admit(REALM, origin.address);
      throw new Problem(401, 'Send a valid admin token as "Authorization: Bearer <token>".');
    }
    admins.set(request, { ...origin, principal });
    return true;
  }

  private authenticate(request: FastifyRequest): Principal | undefined {
    const sent = bearerOf(request);
    const { adminToken } = this.node.settings;
    return sent && adminToken && timingSafeEqual(digest(sent), digest(adminToken)) ? { kind: 'operator' } : undefined;
  }
}
