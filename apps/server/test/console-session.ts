import { UpstreamProvider } from '@onward/testkit';
import { onTestFinished } from 'vitest';

export const ADMINS = { provider: 'staff-sso', groups: { viewer: ['audit'], responder: ['soc'], admin: ['iam'] } };

/** Calls the API as a browser with this cookie would. */
export function withCookie(url, cookie, csrfToken?) {
  return async (method, path, body?, headers = {}) => {
    const response = await fetch(url + path, {
      method,
      headers: { cookie, ...(csrfToken && { 'x-csrf-token': csrfToken }), ...headers },
      body: JSON.stringify(body),
    });
    const text = await response.text();
    const json = /^application\/(problem\+)?json/.test(response.headers.get('content-type'));
    return { status: response.status, headers: response.headers, body: json ? JSON.parse(text) : text };
  };
}

/** Gives the tenant a real provider for its admins. */
export async function withAdmins(tenant) {
  const upstream = await UpstreamProvider.start(tenant.issuer, 'staff-sso');
  onTestFinished(() => upstream.close());
  await tenant.apply((config) => {
    config.identityProviders.push(upstream.entry('staff-sso'));
    config.admins = ADMINS;
  });
  /** With `again`, it is the browser of the sign-in before. */
  async function signIn(user, groups, { again = false, next = '' } = {}) {
    Object.assign(upstream, { user, groups });
    if (!again) upstream.changeBrowser();
    const { url, response } = await upstream.browse(
      `${tenant.issuer}/console-sign-in?next=${encodeURIComponent(next)}`,
      {},
      /\/console\//,
    );
    const header = response.headers.getSetCookie().find((line) => line.startsWith('onward-console'));
    if (!header) return { problem: await response.text() };
    const [cookie] = header.split(';');
    const { body: session } = await withCookie(tenant.serverUrl, cookie)('GET', '/api/v1/session');
    return {
      url,
      header,
      cookie,
      session,
      root: withCookie(tenant.serverUrl, cookie, session.csrfToken),
      send: withCookie(tenant.admin.url, cookie, session.csrfToken),
    };
  }
  return { upstream, signIn };
}
