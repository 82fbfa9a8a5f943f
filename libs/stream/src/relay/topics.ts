import type { StoredTenant } from '@onward/store';

export interface Topics {
  readonly events: string;
  readonly ocsf: string;
}

export const topicsUnder = (prefix: string): Topics => ({ events: `${prefix}.events`, ocsf: `${prefix}.ocsf` });

/** Holds a keyed hash of the event, so that write access to the topic is not write access to the audit view. */
export const SEAL_HEADER = 'onward-seal';

export const sealOf = ({ vault }: StoredTenant, body: string): string => vault.hash('relayed-event', body);
