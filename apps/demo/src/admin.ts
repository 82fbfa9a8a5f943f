import { jsonFrom } from './stage/json.ts';

/** Calls one tenant's admin API. */
export type Admin = <Body>(method: string, path: string, body?: object) => Promise<Body>;

export function adminOf(serverUrl: string, tenant: string, token: string): Admin {
  return async (method, path, body) => {
    const response = await fetch(`${serverUrl}/api/v1/tenants/${tenant}${path}`, {
      method,
      headers: { authorization: `Bearer ${token}`, ...(body && { 'content-type': 'application/json' }) },
      body: body && JSON.stringify(body),
      redirect: 'error',
      signal: AbortSignal.timeout(30_000),
    });
    return jsonFrom(`The admin API, at ${method} ${path},`, response);
  };
}
