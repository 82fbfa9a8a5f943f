import { randomInt } from 'node:crypto';
import type { Platform } from '../platform/platform.ts';
import type { Member } from '../platform/workload-issuer.ts';
import { startApi } from './api.ts';
import { startService, type Service } from './service.ts';

export interface Booking {
  readonly reservation: string;
}

/** Booking has its own customer numbers, and books only for those it is given. */
export async function startBooking(
  platform: Platform,
  service: Member,
  customers: readonly string[],
): Promise<Service> {
  const api = await startApi(platform, {
    name: 'Booking API',
    scopes: ['bookings.write'],
    client: service,
    operation: {
      method: 'POST',
      path: '/bookings',
      scope: 'bookings.write',
      handle: async (_, { grant }) =>
        customers.includes(grant.subject)
          ? Response.json({ reservation: `R-${randomInt(1000, 10_000)}` } satisfies Booking, { status: 201 })
          : Response.json({ error: 'unknown_customer' }, { status: 404 }),
    },
  });
  return startService<Booking>(platform, api, async (booking) => booking);
}
