import { useInfiniteQuery, useQuery, type UseInfiniteQueryResult, type UseQueryResult } from '@tanstack/react-query';
import { useMemo } from 'react';
import { useParams } from 'react-router';
import { body, queries } from './client.ts';

export interface TenantScope {
  readonly tenant: string;
  /** The path parameter of every call. */
  readonly path: { readonly tenant: string };
  /** The console's address of one of the tenant's screens. */
  readonly to: (screen: string, query?: Readonly<Record<string, string | readonly string[] | undefined>>) => string;
  /** Reads again all that is on the screen. */
  readonly refresh: () => Promise<void>;
}

export function toQuery(values: Readonly<Record<string, string | readonly string[] | undefined>>): string {
  const pairs = Object.entries(values).flatMap(([name, value]) => [value ?? []].flat().map((each) => [name, each]));
  return pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : '';
}

export function useTenant(): TenantScope {
  const { tenant = '' } = useParams();
  return useMemo(
    () => ({
      tenant,
      path: { tenant },
      to: (screen, query = {}) => `/t/${encodeURIComponent(tenant)}${screen && `/${screen}`}${toQuery(query)}`,
      refresh: () => queries.invalidateQueries({ queryKey: [tenant] }),
    }),
    [tenant],
  );
}

/** A read of the tenant's API. `key` names it among the tenant's reads. */
export function useRead<Data>(
  key: readonly unknown[],
  read: () => Promise<{ data?: Data }>,
  refetchInterval?: number,
): UseQueryResult<Data> {
  const { tenant } = useTenant();
  return useQuery({ queryKey: [tenant, ...key], queryFn: () => body(read()), refetchInterval });
}

export type Paged<Page> = UseInfiniteQueryResult<Page[]>;

export function usePages<Page extends { next: string | null }>(
  key: readonly unknown[],
  read: (cursor: string | undefined) => Promise<{ data?: Page }>,
  refetchInterval?: number,
): Paged<Page> {
  const { tenant } = useTenant();
  return useInfiniteQuery({
    queryKey: [tenant, 'pages', ...key],
    queryFn: ({ pageParam }) => body(read(pageParam)),
    initialPageParam: undefined as string | undefined,
    getNextPageParam: ({ next }) => next ?? undefined,
    select: ({ pages }) => pages,
    refetchInterval,
  });
}
