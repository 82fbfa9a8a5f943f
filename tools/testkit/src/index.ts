export * from './admin.ts';
export * from './database.ts';
export * from './local-server.ts';
export * from './processes.ts';
export * from './sample-config.ts';
export * from './sample-tenant.ts';
export * from './signer.ts';
export * from './token-request.ts';
