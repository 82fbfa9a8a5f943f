import type { ReactNode } from 'react';

export function Loading({ children = 'Loading…' }: { children?: string }): ReactNode {
  return (
    <p className="loading" role="status">
      {children}
    </p>
  );
}

/** `children` says what to do next. */
export function Empty({ title, children }: { title: string; children: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  );
}

export function Failure({ error, retry }: { error: Error | null; retry?: () => void }): ReactNode {
  if (!error) return null;
  return (
    <div className="notice bad" role="alert">
      <span>{error.message}</span>
      {retry && (
        <button type="button" onClick={retry}>
          Try again
        </button>
      )}
    </div>
  );
}

interface Reading<Data> {
  readonly data: Data | undefined;
  readonly error: Error | null;
  readonly refetch: () => unknown;
}

/** What was read stays in view when reading it again fails. Unless `quiet`, the failure shows above it. */
export function Loaded<Data>({
  query,
  quiet,
  children,
}: {
  query: Reading<Data>;
  quiet?: boolean;
  children: (data: Data) => ReactNode;
}): ReactNode {
  const { data, error, refetch } = query;
  return (
    <>
      {(!quiet || data === undefined) && <Failure error={error} retry={() => void refetch()} />}
      {data === undefined ? !error && <Loading /> : children(data)}
    </>
  );
}
