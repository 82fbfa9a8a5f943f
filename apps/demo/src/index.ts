import { adminOf } from './admin.ts';
import { startCompany } from './company.ts';
import { Browser } from './stage/browser.ts';
import { Stage } from './stage/stage.ts';
import { tellStory } from './story/story.ts';
import { setUpTenant, TENANT } from './tenant.ts';
import { administer } from './working-day/administration.ts';
import { WorkingDay } from './working-day/working-day.ts';

export interface DemoOptions {
  readonly serverUrl: string;
  readonly adminToken: string;
  readonly print: (line: string) => void;
}

export interface Demo {
  readonly tenant: string;
  /** Walks the story; throws an Error that names the step which did not go as it should. */
  tell(): Promise<void>;
  /** Has the whole company work for a moment, and then a little until the demo is stopped. */
  work(): Promise<void>;
  stop(): Promise<void>;
}

/** Starts the sample company's servers beside a running Onward, and sets up its tenant there. */
export async function startDemo({ serverUrl, adminToken, print }: DemoOptions): Promise<Demo> {
  const stage = new Stage();
  try {
    const admin = adminOf(serverUrl, TENANT, adminToken);
    const company = await startCompany(stage, `${serverUrl}/t/${TENANT}`);
    await setUpTenant(admin, company);
    const newBrowser = (): Browser => new Browser([company.app.url, company.sso, serverUrl]);
    const stopping = new AbortController();
    let trickling: Promise<void> | undefined;
    return {
      tenant: TENANT,
      tell: () => tellStory(stage, { company, admin, browser: newBrowser() }, print),
      async work() {
        const day = new WorkingDay(company, admin, newBrowser);
        await administer(stage, admin);
        await day.play(`${serverUrl}/t/${TENANT}`);
        trickling = day.trickle(stopping.signal);
      },
      async stop() {
        stopping.abort();
        await trickling;
        await stage.close();
      },
    };
  } catch (error) {
    await stage.close();
    throw error;
  }
}
