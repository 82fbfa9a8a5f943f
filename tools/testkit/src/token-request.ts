import type { Members } from './signer.ts';

export type Fields = Record<string, string | string[] | undefined>;

/** A signed request, which can be sent any number of times. */
export interface TokenRequest {
  readonly body: string;
  readonly headers: Record<string, string>;
}

export interface Answer<Body = Members> {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Body;
}

export function tokenRequest(fields: Fields, headers: Record<string, string | undefined> = {}): TokenRequest {
  const pairs = Object.entries(fields).flatMap(([name, values]) => [values ?? []].flat().map((value) => [name, value]));
  const stated = Object.entries(headers).filter(([, value]) => value !== undefined);
  return {
    body: new URLSearchParams(pairs as [string, string][]).toString(),
    headers: { 'content-type': 'application/x-www-form-urlencoded', ...Object.fromEntries(stated) } as Record<
      string,
      string
    >,
  };
}

export async function readAnswer<Body = Members>(response: Response): Promise<Answer<Body>> {
  const text = await response.text();
  const isJson = response.headers.get('content-type')?.includes('json') && text !== '';
  return { status: response.status, headers: response.headers, body: (isJson ? JSON.parse(text) : text) as Body };
}
