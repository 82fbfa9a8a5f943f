import type { Platform } from '../platform/platform.ts';
import type { Member } from '../platform/workload-issuer.ts';
import { startApi, type Api } from './api.ts';
import { delegate, requireContext, type Service } from './service.ts';
import type { BookedTrip } from './travel.ts';

/** Expense's back end. `service` is the workload behind the API: it takes no hop itself, and passes the chain to Travel. */
export function startExpense(platform: Platform, app: Member, service: Member, travel: Service): Promise<Api> {
  return startApi(platform, {
    name: 'Expense API',
    scopes: ['expenses.write'],
    client: app,
    operation: {
      method: 'POST',
      path: '/trip-requests',
      scope: 'expenses.write',
      handle: async (request, access) => {
        const trip = await delegate<BookedTrip>(platform, service, travel, requireContext(request, access));
        return Response.json(trip, { status: 201 });
      },
    },
  });
}
