import { createHmac, hash } from 'node:crypto';
import type { Sink } from '@onward/domain';
import type { Instant } from '@onward/protocol';
import type { OcsfEvent } from '../ocsf/ocsf.ts';

export interface SinkRequest {
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
}

export function requestFor(sink: Sink, credential: string, events: readonly OcsfEvent[], now: Instant): SinkRequest {
  return sink.type === 'webhook'
    ? webhookRequest(sink.url, credential, events, now)
    : splunkRequest(sink, credential, events);
}

/** Standard Webhooks. The same events get the same message id when they are sent again. */
function webhookRequest(url: string, secret: string, events: readonly OcsfEvent[], now: Instant): SinkRequest {
  const body = JSON.stringify({
    type: 'onward.events',
    timestamp: new Date(events.at(-1)?.time ?? 0).toISOString(),
    data: events,
  });
  const id = `msg_${hash('sha256', JSON.stringify(events.map(({ metadata }) => metadata)), 'hex').slice(0, 32)}`;
  const timestamp = String(Math.floor(now));
  const signature = createHmac('sha256', Buffer.from(secret.slice('whsec_'.length), 'base64'))
    .update(`${id}.${timestamp}.${body}`)
    .digest('base64');
  const headers = {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': `v1,${signature}`,
  };
  return { url, headers, body };
}

/** The HTTP Event Collector takes JSON objects one after another, and not as a list. */
function splunkRequest(
  { url, index, sourcetype = 'onward:ocsf' }: Sink & { type: 'splunk-hec' },
  token: string,
  events: readonly OcsfEvent[],
): SinkRequest {
  const target = new URL(url);
  if (target.pathname === '/') target.pathname = '/services/collector/event';
  return {
    url: target.href,
    headers: { 'content-type': 'application/json', authorization: `Splunk ${token}` },
    body: events
      .map((event) => JSON.stringify({ time: event.time / 1000, source: 'onward', sourcetype, index, event }))
      .join('\n'),
  };
}
