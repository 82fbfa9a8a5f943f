import type { Company } from '../company.ts';
import { Browser, type Page } from '../stage/browser.ts';
import { jsonFrom } from '../stage/json.ts';
import type { Employee } from '../upstream/employee.ts';
import { check, type Step } from './step.ts';

export const signIn: Step = {
  title: 'An employee signs in, once',
  async play({ company, browser, say }) {
    const { app, employee } = company;
    const home = await logIn(browser, `${app.url}/sign-in`, employee, company);
    const { subject, email } = await jsonFrom<{ subject: string; email: string }>('The sign-in', home.response);
    check(subject === employee.id && email === employee.email, 'The app signed in someone else.');
    say(`${email} signs in to the Expense app through Onward, at Acme's own OpenID provider.`);
  },
};

/** Follows `start` to the provider's login page, and fills that in. */
export async function logIn(
  browser: Browser,
  start: string,
  { id, password }: Employee,
  { sso }: Company,
): Promise<Page> {
  const login = await browser.open(start);
  const form = await login.response.text();
  check(new URL(login.url).origin === sso && form.includes('<form'), 'The app did not lead to the login page.');
  return browser.open(login.url, { user: id, password });
}
