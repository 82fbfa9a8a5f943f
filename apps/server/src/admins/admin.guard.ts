import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import type { Permission } from '@onward/domain';
import { REASONS } from '@onward/protocol';
import type { FastifyRequest } from 'fastify';
import { originOf } from '../http/origin.ts';
import { Problem } from '../http/problem.ts';
import { FailedAuthentications } from '../node/failed-authentications.ts';
import { AdminAuthentication } from './admin-authentication.ts';
import { ACCESS, admins, requirePermission, type Access } from './permission.ts';
import { requireOwnPage } from './session-cookie.ts';

/** No tenant id has a slash. */
export const REALM = '/api';

@Injectable()
export class AdminGuard implements CanActivate {
  constructor(
    private readonly authentication: AdminAuthentication,
    private readonly failures: FailedAuthentications,
  ) {}

  canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    const access = Reflect.getMetadata(ACCESS, context.getHandler()) as Access | undefined;
    if (access === undefined) throw new Problem(403, 'The route declares no permission.');
    return access === 'public' || this.admit(context.switchToHttp().getRequest(), access);
  }

  private async admit(
    request: FastifyRequest<{ Params: { tenant?: string } }>,
    access: Permission | 'signed-in',
  ): Promise<boolean> {
    const origin = originOf(request);
    if (this.failures.exhausted(REALM, origin.address)) throw new Problem(429, REASONS.too_many_failures.sentence);
    const clearance = await this.authentication.authenticate(request);
    if (!clearance) {
      this.failures.admit(REALM, origin.address);
      throw new Problem(401, 'Send a valid admin token as "Authorization: Bearer <token>", or sign in to the console.');
    }
    if (clearance.csrfToken) requireOwnPage(request, clearance.csrfToken);
    const { tenant = clearance.tenantId } = request.params;
    if (tenant !== (clearance.tenantId ?? tenant)) throw new Problem(403, 'The credential is for another tenant.');
    if (access !== 'signed-in') requirePermission(clearance, access);
    admins.set(request, { ...origin, ...clearance });
    return true;
  }
}
