import { createParamDecorator, SetMetadata, type CustomDecorator, type ExecutionContext } from '@nestjs/common';
import type { Principal } from '@onward/domain';
import type { FastifyRequest } from 'fastify';
import type { Origin } from '../http/origin.ts';

export type Permission =
  | 'tenants.manage'
  | 'config.read'
  | 'config.write'
  | 'chains.read'
  | 'chains.revoke'
  | 'audit.read'
  | 'users.read'
  | 'users.write';

export const ACCESS = Symbol('access');

/** Every route has this or `Public`. One with neither is closed to all. */
export const Requires = (permission: Permission): CustomDecorator<symbol> => SetMetadata(ACCESS, permission);

/** For a route that is open, or that authenticates its callers itself. */
export const Public = (): CustomDecorator<symbol> => SetMetadata(ACCESS, 'public');

/** Who is behind an admin request. */
export interface Admin extends Origin {
  readonly principal: Principal;
}

export const admins = new WeakMap<FastifyRequest, Admin>();

export const By = createParamDecorator((_, context: ExecutionContext) =>
  admins.get(context.switchToHttp().getRequest()),
);
