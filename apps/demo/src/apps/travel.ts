import type { Platform } from '../platform/platform.ts';
import type { Member } from '../platform/workload-issuer.ts';
import { startApi } from './api.ts';
import type { Booking } from './booking.ts';
import { delegate, startService, type Service } from './service.ts';

interface Trip {
  readonly destination: string;
}

export type BookedTrip = Trip & Booking;

/** Travel looks up the user's trip, and has Booking reserve it. */
export async function startTravel(platform: Platform, service: Member, booking: Service): Promise<Service> {
  const api = await startApi(platform, {
    name: 'Travel API',
    scopes: ['trips.read', 'trips.write'],
    client: service,
    operation: {
      method: 'GET',
      path: '/trips/next',
      scope: 'trips.read',
      handle: async () => Response.json({ destination: 'Lisbon' } satisfies Trip),
    },
  });
  return startService<Trip>(platform, api, async (trip, context): Promise<BookedTrip> => ({
    ...trip,
    ...(await delegate<Booking>(platform, service, booking, context)),
  }));
}
