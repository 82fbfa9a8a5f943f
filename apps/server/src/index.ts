export { UnusableDatabase } from '@onward/store';
export { readAdminToken } from './settings/data-folder.ts';
export { InvalidSettings, readSettings, type Settings } from './settings/settings.ts';
export { startServer, type RunningServer } from './start.ts';
