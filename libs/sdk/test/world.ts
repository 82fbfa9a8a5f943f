import { createHash, randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';
import { generateKey, Workload } from '../src/index.ts';

export const NOW = 1_800_000_000;
export const BROKER = 'https://onward.example/t/acme';
export const PLATFORM = 'https://platform.example/';
export const RAS = 'https://ras.travel.example/';
export const API = 'https://api.travel.example/';
export const SECRET = 'a+b%c:d e-0123456789abcdef0123456789';

export const [brokerKey, platformKey, key, otherKey] = await Promise.all([1, 2, 3, 4].map(() => generateKey()));
export const jwksOf = (...keys) => ({ keys: keys.map(({ publicJwk }) => publicJwk) });

export function signed(signer, header, claims) {
  return new SignJWT({ jti: randomUUID(), ...claims })
    .setProtectedHeader({ alg: signer.alg, kid: signer.publicJwk?.kid, ...header })
    .sign(signer.privateKey);
}

export const post = (url, fields, headers = {}) =>
  new Request(url, { method: 'POST', headers, body: new URLSearchParams(fields) });

/** A response's status, with its OAuth error if it has one. */
export const outcome = async (response) => `${response.status} ${(await response.json()).error ?? 'ok'}`;

/** A clock that stands still, and a network of handlers by origin that reaches nothing else. */
export class World {
  now = NOW;
  hosts = new Map();
  requests = [];

  clock = () => this.now;

  fetch = async (url, init) => {
    const request = new Request(url, init);
    this.requests.push({ url, headers: request.headers, form: new URLSearchParams(await request.clone().text()) });
    const handler = this.hosts.get(new URL(url).origin);
    if (!handler) throw new TypeError('fetch failed');
    return handler(request);
  };

  get options() {
    return { clock: this.clock, fetch: this.fetch };
  }

  host(url, handler) {
    this.hosts.set(new URL(url).origin, handler);
  }

  idJag(claims = {}, header = {}, signer = brokerKey) {
    const usual = { iss: BROKER, sub: 'user-1', aud: RAS, client_id: 'travel', resource: API, scope: 'trips.read' };
    const terms = { iat: this.now, exp: this.now + 300, cnf: { jkt: key.thumbprint } };
    return signed(signer, { typ: 'oauth-id-jag+jwt', ...header }, { ...usual, ...terms, ...claims });
  }

  actorToken(sub, holder, claims = {}, header = {}, signer = platformKey) {
    const usual = { iss: PLATFORM, sub, iat: this.now, exp: this.now + 300, cnf: { jkt: holder.thumbprint } };
    return signed(signer, header, { ...usual, ...claims });
  }

  proof(holder, htm, htu, { token, ...claims } = {}) {
    const ath = token && createHash('sha256').update(token).digest('base64url');
    return signed(holder, { typ: 'dpop+jwt', jwk: holder.publicJwk }, { htm, htu, iat: this.now, ath, ...claims });
  }

  workload(sub, holder, options = {}) {
    const actorToken = (aud) => this.actorToken(sub, holder, { aud });
    return new Workload({ issuer: BROKER, key: holder, actorToken, ...this.options, ...options });
  }
}
