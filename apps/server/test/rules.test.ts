import { createHmac } from 'node:crypto';
import { act, api, ISSUERS, KEYS, ras, Signer, tokenType } from '@onward/testkit';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { beforeEach, describe, expect, test } from 'vitest';
import { expectRefusal, grantOf, useServer, withHeader } from './harness.ts';

const server = useServer();
let tenant, chain;

beforeEach(async () => {
  tenant = await server.tenant();
  chain = await tenant.root();
});

const refused = (change, reason, rule, error = 'invalid_request') =>
  expectRefusal(tenant, tenant.hop(chain, change), error, reason, rule);
const claims = (claims) => ({ assertion: { claims } });
const subjectToken = (subject_token) => ({ fields: { subject_token } });

describe('section 9', () => {
  const single = [
    'grant_type',
    'subject_token',
    'subject_token_type',
    'requested_token_type',
    'actor_token',
    'actor_token_type',
  ];

  test('rule 1: each parameter once', async () => {
    for (const name of single) {
      await refused({ fields: { [name]: '' } }, 'parameter_missing', 1);
      const request = await tenant.hopRequest(chain);
      const again = new URLSearchParams({ [name]: new URLSearchParams(request.body).get(name) });
      await expectRefusal(
        tenant,
        tenant.send({ ...request, body: `${request.body}&${again}` }),
        'invalid_request',
        'parameter_repeated',
        1,
      );
    }
    await refused({ fields: { grant_type: 'password' } }, 'grant_type_unsupported', 1, 'unsupported_grant_type');
    await refused({ fields: { subject_token_type: tokenType('id-jag') } }, 'token_type_unsupported', 1);
    await refused({ fields: { actor_token_type: tokenType('id-jag') } }, 'token_type_unsupported', 1);
  });

  test('rule 2: one audience and one resource', async () => {
    for (const fields of [
      { audience: undefined },
      { resource: undefined },
      { audience: [ras('travel'), ras('travel')] },
      { resource: [api('travel'), api('travel')] },
    ]) {
      await refused({ fields }, 'target_not_single', 2);
    }
  });

  test('rule 3: a typed JWT with each required claim once', async () => {
    for (const name of ['iss', 'aud', 'chain_id', 'jti', 'act', 'cnf', 'iat', 'exp']) {
      for (const value of [undefined, null, '', [], true])
        await refused(claims({ [name]: value }), 'assertion_malformed', 3);
    }
    await refused(claims({ aud: [tenant.issuer] }), 'assertion_malformed', 3);
    await refused(claims({ exp: String(server.now + 60) }), 'assertion_malformed', 3);
    for (const typ of [undefined, 'JWT', 'oauth-id-jag+jwt'])
      await refused({ assertion: { header: { typ } } }, 'assertion_wrong_type', 3);

    const good = await tenant.assertion(chain);
    const repeated = JSON.stringify(decodeJwt(good)).replace('{', '{"chain_\\u0069d":"other",');
    await refused(
      subjectToken(await KEYS.authority.sign(repeated, decodeProtectedHeader(good))),
      'assertion_malformed',
      3,
    );
    const typ = 'application/oauth-identity-continuation+jwt';
    expect((await tenant.hop(chain, { assertion: { header: { typ } } })).status).toBe(200);
  });

  test('rule 4: signed by a key of its issuer, with an allowed algorithm', async () => {
    const stranger = new Signer();
    await refused(
      { assertion: { signer: stranger, header: { kid: KEYS.authority.kid } } },
      'assertion_bad_signature',
      4,
    );
    await refused({ assertion: { signer: stranger, header: { jwk: stranger.jwk } } }, 'assertion_bad_signature', 4);
    await refused({ assertion: { signer: KEYS.workloads } }, 'assertion_bad_signature', 4);

    const good = await tenant.assertion(chain);
    const header = decodeProtectedHeader(good);
    await refused(subjectToken(withHeader(good, { ...header, alg: 'none' })), 'assertion_bad_algorithm', 4);
    const input = withHeader(good, { ...header, alg: 'HS256' }).slice(0, -1);
    const mac = createHmac('sha256', JSON.stringify(KEYS.authority.jwk)).update(input).digest('base64url');
    await refused(subjectToken(`${input}.${mac}`), 'assertion_bad_algorithm', 4);

    const rsa = new Signer('RS256');
    await tenant.apply((config) => (config.chainAuthorities[0].jwks = rsa.jwks));
    expect((await tenant.hop(chain, { assertion: { signer: rsa } })).status).toBe(200);
    await tenant.apply((config) => (config.settings = { acceptedAlgorithms: ['ES256'] }));
    await refused({ assertion: { signer: rsa } }, 'assertion_bad_algorithm', 4);
  });

  test('rule 5: addressed to exactly the issuer identifier', async () => {
    for (const aud of [`${tenant.issuer}/`, `${tenant.issuer}/token`, tenant.issuer.toUpperCase()]) {
      await refused(claims({ aud }), 'assertion_wrong_audience', 5);
    }
  });

  test('rule 6: issued by a Chain Authority that is trusted for this actor', async () => {
    await refused(claims({ iss: ISSUERS.authority.slice(0, -1) }), 'assertion_untrusted', 6);
    await refused(
      { assertion: { signer: KEYS.workloads, claims: { iss: ISSUERS.workloads } } },
      'assertion_untrusted',
      6,
    );
    await tenant.apply((config) => (config.chainAuthorities[0].actors = ['booking-service']));
    await refused({}, 'authority_not_for_actor', 6);
    await tenant.apply((config) =>
      Object.assign(config.chainAuthorities[0], { actors: ['travel-service'], enabled: false }),
    );
    await refused({}, 'authority_disabled', 6);
  });

  test('rule 7: the chain is known, active, unexpired and continuable, and the caller is not told which', async () => {
    const answers = [];
    const dead = async (id, reason) => {
      answers.push(await tenant.hop(id));
      await expectRefusal(tenant, answers.at(-1), 'invalid_request', reason, 7);
    };
    await dead(`chn_${'0'.repeat(40)}`, 'chain_unknown');
    await dead(await (await server.tenant()).root(), 'chain_unknown');

    await tenant.direct({ client: 'wiki' });
    await dead((await tenant.admin.list('/chains?client=wiki'))[0].id, 'chain_not_continuable');

    const revoked = await tenant.root();
    await tenant.admin.call('POST', `/chains/${revoked}/revoke`, {});
    await dead(revoked, 'chain_revoked');
    answers.push(await tenant.hop(revoked, { fields: { scope: 'trips.write' } }));

    server.now += 3599;
    expect((await tenant.hop(chain)).body.expires_in).toBe(1);
    server.now += 1;
    await dead(chain, 'chain_expired');
    expect(new Set(answers.map(({ body }) => JSON.stringify(body))).size).toBe(1);
  });

  test('rule 8: no subject, authentication context or request value in the assertion', async () => {
    for (const name of ['sub', 'auth_time', 'acr', 'amr', 'audience', 'resource', 'scope', 'requested_token_type']) {
      for (const value of ['x', null]) await refused(claims({ [name]: value }), 'assertion_forbidden_claim', 8);
    }
  });

  test('rule 9: a lineage of identity claims, within the depth', async () => {
    for (const name of ['exp', 'nbf', 'aud', 'scope', 'cnf']) {
      await refused(claims({ act: { ...act('travel-service'), [name]: 'x' } }), 'lineage_malformed', 9);
      await refused(
        claims({ act: { ...act('travel-service'), act: { sub: 'a', [name]: 'x' } } }),
        'lineage_malformed',
        9,
      );
    }
    for (const prior of [null, 'a', [], {}])
      await refused(claims({ act: { ...act('travel-service'), act: prior } }), 'lineage_malformed', 9);
    expect((await tenant.hop(chain, claims({ act: act('travel-service', 'a', 'b', 'c') }))).status).toBe(200);
    await refused(claims({ act: act('travel-service', 'a', 'b', 'c', 'd') }), 'lineage_too_deep', 9);
  });

  test('rule 9: no more hops than the policy allows, however many ask at once', async () => {
    await tenant.apply((config) => (config.policies[0].chain.maxHops = 4));
    const answers = await Promise.all(Array.from({ length: 10 }, () => tenant.hop(chain)));
    expect(answers.filter(({ status }) => status === 200)).toHaveLength(3);
    await refused({}, 'hops_exhausted', 9);
  });

  test('rule 10: the actor token authenticates the outermost actor, who may continue the chain', async () => {
    await refused(claims({ act: act('booking-service', 'travel-service') }), 'actor_mismatch', 10);
    await refused(claims({ act: { sub: 'travel-service' } }), 'actor_mismatch', 10);
    await refused({ client: 'booking-service' }, 'actor_not_permitted', 10, 'invalid_target');
    await refused({ client: 'unknown-service' }, 'workload_unregistered', 10, 'invalid_client');
    await refused({ actorToken: { signer: new Signer() } }, 'actor_token_bad_signature', 10);
    await refused(
      { actorToken: { signer: KEYS.authority, claims: { iss: ISSUERS.authority } } },
      'actor_token_untrusted',
      10,
    );
    await refused({ actorToken: { header: { typ: 'oauth-id-jag+jwt' } } }, 'actor_token_wrong_type', 10);
    await refused({ actorToken: { claims: { aud: 'https://other.example' } } }, 'actor_token_wrong_audience', 10);
    await refused({ actorToken: { claims: { exp: undefined } } }, 'actor_token_malformed', 10);
    await refused({ actorToken: { claims: { nbf: server.now + 31 } } }, 'actor_token_not_yet_valid', 10);
    expect((await tenant.hop(chain, { actorToken: { claims: { aud: undefined } } })).status).toBe(200);
  });

  test('rule 10: an actor token that was good before is judged anew', async () => {
    const fields = { actor_token: await tenant.actorToken('travel-service', { claims: { exp: server.now + 10 } }) };
    expect((await tenant.hop(chain, { fields })).status).toBe(200);
    await tenant.apply((config) => (config.workloadIssuers[0].jwks = new Signer().jwks));
    await refused({ fields }, 'actor_token_bad_signature', 10);
    await tenant.apply((config) => (config.workloadIssuers[0].jwks = KEYS.workloads.jwks));
    server.now += 40;
    await refused({ fields }, 'actor_token_expired', 10);
  });

  test('rule 11: one key in the proof, the assertion and the actor token', async () => {
    const other = new Signer();
    const cnf = { jkt: other.jkt };
    await refused({ headers: { dpop: undefined } }, 'proof_missing', 11);
    await refused({ proof: { signer: other } }, 'actor_token_key_mismatch', 11);
    await refused({ actorToken: { claims: { cnf: undefined } } }, 'actor_token_unbound', 11);
    await refused(claims({ cnf }), 'assertion_key_mismatch', 11);
    await refused(claims({ cnf: {} }), 'assertion_key_mismatch', 11);
    await refused({ proof: { signer: other }, actorToken: { claims: { cnf } } }, 'assertion_key_mismatch', 11);
  });

  test('rule 12: an assertion is used once, to the end of its window', async () => {
    const change = subjectToken(await tenant.assertion(chain, undefined, { claims: { jti: 'one' } }));
    expect((await tenant.hop(chain, change)).status).toBe(200);
    const event = await refused(change, 'assertion_replayed', 12);
    expect(event).toMatchObject({ subject: chain, data: { kind: 'assertion', jti: 'one', client: 'travel-service' } });
    await refused(claims({ jti: 'one' }), 'assertion_replayed', 12);
    server.now += 329;
    await refused(change, 'assertion_replayed', 12);
  });

  test('rule 12: each issuer has its own identifiers', async () => {
    const iss = 'https://ca.travel.example/';
    await tenant.apply((config) =>
      config.chainAuthorities.push({ ...config.chainAuthorities[0], id: 'second', issuer: iss }),
    );
    const answers = [
      await tenant.hop(chain, claims({ jti: 'one' })),
      await tenant.hop(chain, claims({ jti: 'one', iss })),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 200]);
  });

  test('rule 13: current, and good for 300 seconds at most', async () => {
    const times = (iat, exp) => claims({ iat: server.now + iat, exp: server.now + exp });
    for (const change of [times(0, 301), times(0, 0), times(10, 5)])
      await refused(change, 'assertion_bad_lifetime', 13);
    await refused(times(31, 100), 'assertion_not_yet_valid', 13);
    await refused(times(-100, -30), 'assertion_expired', 13);
    for (const change of [times(30, 330), times(-100, -29)]) expect((await tenant.hop(chain, change)).status).toBe(200);
  });

  test('rule 14: audience, resource and every scope lie in one target entry', async () => {
    for (const fields of [
      { audience: ras('other') },
      { resource: api('booking') },
      { resource: `${api('travel')}trips` },
    ]) {
      await refused({ fields }, 'target_outside_envelope', 14, 'invalid_target');
    }
    for (const scope of ['trips.write', 'trips.read trips.write', 'stays.book']) {
      await refused({ fields: { scope } }, 'scope_outside_envelope', 14, 'invalid_scope');
    }
    const details = { authorization_details: '[{"type":"trip"}]' };
    await refused({ fields: details }, 'details_not_allowed', 14, 'invalid_authorization_details');
  });

  test('rule 14: a missing slash is refused, and the refusal points at it', async () => {
    const answer = await tenant.hop(chain, { fields: { audience: ras('travel').slice(0, -1) } });
    await expectRefusal(tenant, answer, 'invalid_target', 'target_outside_envelope', 14);
    expect(answer.body.error_description).toContain('trailing slash');
  });

  test('rule 15: the output is an ID-JAG', async () => {
    await refused({ fields: { requested_token_type: tokenType('access_token') } }, 'requested_type_unsupported', 15);
  });

  test('rule 16: the user has a subject at the audience', async () => {
    await tenant.apply((config) => (config.audiences[1].subject = { mode: 'directory' }));
    await refused({}, 'subject_unresolved', 16, 'access_denied');
    await tenant.admin.call('PATCH', '/audiences/travel/subjects', {
      mappings: [{ user: 'employee-1042', subject: 'traveller-7' }],
    });
    expect((await grantOf(tenant, tenant.hop(chain))).sub).toBe('traveller-7');
  });
});
