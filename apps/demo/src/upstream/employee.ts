import { randomBytes } from 'node:crypto';

export interface Employee {
  readonly id: string;
  readonly email: string;
  readonly groups: readonly string[];
  readonly password: string;
}

/** The sample company's one user, with a password that lasts for one run. */
export function newEmployee(): Employee {
  const id = 'employee-1042';
  return { id, email: `${id}@acme.example`, groups: ['staff'], password: randomBytes(24).toString('base64url') };
}
