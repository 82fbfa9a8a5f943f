import type { Database } from '../database/database.ts';
import { UnusableDatabase } from '../database/migrate.ts';
import { Vault } from './vault.ts';

/** The first node ties the database to its master key. A node with another key stops before it can seal anything. */
export async function openMasterVault({ prisma }: Database, masterKey: string): Promise<Vault> {
  const vault = new Vault(masterKey);
  await prisma.installation.createMany({
    data: { id: 1, masterKeyCheck: vault.seal('check', Buffer.alloc(0)) },
    skipDuplicates: true,
  });
  const { masterKeyCheck } = await prisma.installation.findUniqueOrThrow({ where: { id: 1 } });
  try {
    vault.open('check', masterKeyCheck);
  } catch {
    throw new UnusableDatabase('ONWARD_MASTER_KEY is not the key that this database was set up with.');
  }
  return vault;
}
