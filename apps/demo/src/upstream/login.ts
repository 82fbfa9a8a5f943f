import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import type Provider from 'oidc-provider';
import type { Employee } from './employee.ts';

const FORM = `<!doctype html><title>Acme sign-in</title><form method="post">
<label>User <input name="user"></label> <label>Password <input name="password" type="password"></label>
<button>Sign in</button></form>`;

const digest = (value: string): Buffer => createHash('sha256').update(value).digest();

/** The provider's login page. The company's own apps need no consent, so signing in also grants what they asked for. */
export async function serveLogin(
  provider: Provider,
  employees: readonly Employee[],
  incoming: IncomingMessage,
  outgoing: ServerResponse,
): Promise<void> {
  const { params } = await provider.interactionDetails(incoming, outgoing);
  const showForm = (status: number): void => void outgoing.writeHead(status, { 'content-type': 'text/html' }).end(FORM);
  if (incoming.method !== 'POST') return showForm(200);
  if (!(Number(incoming.headers['content-length']) <= 1024)) return showForm(413);

  const form = new URLSearchParams(await text(incoming));
  const employee = employees.find(({ id }) => id === form.get('user'));
  if (!employee || !timingSafeEqual(digest(form.get('password') ?? ''), digest(employee.password)))
    return showForm(403);

  const grant = new provider.Grant({ accountId: employee.id, clientId: String(params.client_id) });
  grant.addOIDCScope(String(params.scope));
  const result = { login: { accountId: employee.id, amr: ['pwd'] }, consent: { grantId: await grant.save() } };
  await provider.interactionFinished(incoming, outgoing, result);
}
