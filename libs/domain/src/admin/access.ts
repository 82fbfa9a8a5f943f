import type { AuthenticationRequirement, IdentityProvider } from '../tenant/tenant.ts';
import type { Profile } from '../user/user.ts';

/** What an API token can be given. */
export const SCOPES = [
  'config.read',
  'config.write',
  'chains.read',
  'chains.revoke',
  'audit.read',
  'users.read',
  'users.write',
] as const;
export type Scope = (typeof SCOPES)[number];

/** `links.create` is for the operator's own token alone, so that no console session can prolong itself. */
export const PERMISSIONS = [...SCOPES, 'tokens.manage', 'tenants.manage', 'links.create'] as const;
export type Permission = (typeof PERMISSIONS)[number];

const VIEWER = ['config.read', 'chains.read', 'audit.read', 'users.read'] as const;

/** The highest first. */
export const ROLES = {
  admin: [...SCOPES, 'tokens.manage'],
  responder: [...VIEWER, 'chains.revoke'],
  viewer: VIEWER,
} as const satisfies Record<string, readonly Permission[]>;
export type Role = keyof typeof ROLES;

/** Who may use the console. */
export interface AdminRule {
  readonly provider: IdentityProvider;
  readonly groups: Partial<Record<Role, readonly string[]>>;
  readonly authentication: AuthenticationRequirement;
  readonly sessionLifetime: number;
}

/** The highest role that one of the user's groups has. */
export function roleOf(rule: AdminRule, { groups }: Pick<Profile, 'groups'>): Role | undefined {
  return (Object.keys(ROLES) as Role[]).find((role) => rule.groups[role]?.some((group) => groups?.includes(group)));
}
