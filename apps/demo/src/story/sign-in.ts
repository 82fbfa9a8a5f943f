import { jsonFrom } from '../stage/json.ts';
import { check, type Step } from './step.ts';

export const signIn: Step = {
  title: 'An employee signs in, once',
  async play({ company: { app, employee, sso }, browser, say }) {
    const login = await browser.open(`${app.url}/sign-in`);
    const form = await login.response.text();
    check(new URL(login.url).origin === sso && form.includes('<form'), 'The app did not lead to the login page.');
    const home = await browser.open(login.url, { user: employee.id, password: employee.password });
    const { subject, email } = await jsonFrom<{ subject: string; email: string }>('The sign-in', home.response);
    check(subject === employee.id && email === employee.email, 'The app signed in someone else.');
    say(`${email} signs in to the Expense app through Onward, at Acme's own OpenID provider.`);
  },
};
