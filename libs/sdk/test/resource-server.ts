import { MemoryAccessTokenStore, ResourceAuthorizationServer } from '../src/index.ts';
import { API, BROKER, brokerKey, jwksOf, key, post, RAS, SECRET, World } from './world.ts';

export const TOKEN_URL = `${RAS}token`;
export const HOTELS = 'https://api.hotels.example/';

/** A world with a resource authorization server in it. */
export class ResourceWorld extends World {
  accessTokens = new MemoryAccessTokenStore({ clock: this.clock });

  constructor(options = {}) {
    super();
    this.server = new ResourceAuthorizationServer({
      issuer: RAS,
      trustedIssuers: [{ issuer: BROKER, jwks: jwksOf(brokerKey) }],
      clients: [{ id: 'travel', secret: SECRET, jwks: jwksOf(key) }],
      resources: [
        { resource: API, scopes: ['trips.read', 'trips.write'] },
        { resource: HOTELS, scopes: ['rooms.read'] },
      ],
      accessTokens: this.accessTokens,
      ...this.options,
      ...options,
    });
    this.host(RAS, this.server.handle);
  }

  /** A good token request but for what is given. `null` leaves a field or the proof out. */
  async redeem({ claims, holder = key, proof, headers, ...fields } = {}) {
    const form = {
      grant_type: 'urn:ietf:params:oauth:grant-type:jwt-bearer',
      assertion: await this.idJag(claims),
      client_id: 'travel',
      client_secret: SECRET,
      ...fields,
    };
    const dpop = holder && { dpop: await this.proof(holder, 'POST', TOKEN_URL, proof) };
    const sent = Object.entries(form).filter(([, value]) => value !== null);
    return this.server.handle(post(TOKEN_URL, sent, { ...dpop, ...headers }));
  }
}
