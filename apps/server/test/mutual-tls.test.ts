import { X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { CA, freePort, missing, Running } from '@onward/testkit';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { expectRefusal, grantOf } from './harness.ts';
import { useTls } from './over-tls.ts';

describe.skipIf(missing('openssl'))('mutual TLS', () => {
  const tls = useTls();
  const SPIFFE = 'spiffe://acme.example/wiki';
  let tenant, pki, wiki;
  beforeEach(async () => {
    ({ pki } = tls);
    wiki = pki.issue('/O=Acme, Inc./CN=wiki', {
      by: pki.issue('/CN=Issuing CA', { extensions: [CA] }),
      extensions: [`subjectAltName=URI:${SPIFFE}`],
    });
    tenant = await tls.server.tenant((config) => {
      config.certificateAuthorities = [{ id: 'acme', certificates: pki.root.cert }];
      config.clients[3].certificate = { subjectDn: 'CN=wiki,O=Acme\\, Inc.' };
    });
  });
  const register = (certificate) => tenant.apply((config) => (config.clients[3].certificate = certificate));
  const request = (headers?) => tenant.directRequest({ client: 'wiki', fields: { client_secret: undefined }, headers });
  const direct = (certificate) => tls.send(tenant, request(), certificate);
  const refused = (certificate, reason) =>
    expectRefusal(tenant, direct(certificate), 'invalid_client', `client_${reason}`);
  function hopRequest(chain, { x5t }, change = {}) {
    const bound = { claims: { cnf: { 'x5t#S256': x5t } } };
    return tenant.hopRequest(chain, { actorToken: bound, assertion: bound, headers: { dpop: undefined }, ...change });
  }

  test('authenticates a client by its subject, compared as a parsed name, and binds its grant', async () => {
    for (const subjectDn of [
      'CN=wiki,O=Acme\\, Inc.',
      'O = "Acme, Inc.", CN = wiki',
      'cn=WIKI, 2.5.4.10=acme\\2C  inc.',
    ]) {
      await register({ subjectDn });
      expect((await grantOf(tenant, direct(wiki))).cnf).toEqual({ 'x5t#S256': wiki.x5t });
    }
    for (const subject of [
      '/CN=wiki',
      '/CN=wiki,O=Acme\\\\, Inc.',
      '/O=Acme, Inc./OU=x/CN=wiki',
      '/O=Acme, Inc./CN=wiki2',
    ])
      await refused(pki.issue(subject), 'certificate_mismatch');
    await refused(undefined, 'unauthenticated');
    await expect(register({ subjectDn: '/CN=wiki' })).rejects.toThrow('distinguished name');
  });

  test('binds the grant of a client that authenticates otherwise, if it is set up so', async () => {
    const cnf = async () =>
      (await grantOf(tenant, tls.send(tenant, tenant.directRequest({ client: 'wiki' }), wiki))).cnf;
    expect(await cnf()).toBeUndefined();
    await tenant.apply((config) => (config.clients[3].certificateBound = true));
    expect(await cnf()).toEqual({ 'x5t#S256': wiki.x5t });
  });

  test('authenticates a client by its SPIFFE id', async () => {
    await register({ sanUri: SPIFFE });
    expect((await direct(wiki)).status).toBe(200);
    for (const names of [`URI:${SPIFFE}/x`, `URI:${SPIFFE},URI:spiffe://acme.example/other`])
      await refused(pki.issue('/CN=x', { extensions: [`subjectAltName=${names}`] }), 'certificate_mismatch');
  });

  test("needs a sound path, in force, to one of the client's CAs", async () => {
    const subject = '/O=Acme, Inc./CN=wiki';
    const under = (...extensions) => pki.issue('/CN=Intermediate', { extensions });
    const stranger = pki.issue('/CN=Test CA', { by: 'itself', extensions: [CA] });
    for (const issuing of [
      { by: 'itself' },
      { by: stranger },
      { by: under() },
      { by: pki.issue('/CN=Too deep', { by: under(`${CA},pathlen:0`), extensions: [CA] }) },
      { by: under(CA, 'nameConstraints=permitted;DNS:acme.example') },
      { by: under(CA, 'keyUsage=digitalSignature') },
      { extensions: ['extendedKeyUsage=serverAuth'] },
      { extensions: ['keyUsage=critical,keyAgreement'] },
      { extensions: ['1.2.3.4=critical,ASN1:NULL'] },
    ]) {
      await refused(pki.issue(subject, issuing), 'certificate_untrusted');
    }
    const brief = pki.issue(subject, { days: 1 });
    expect((await direct(brief)).status).toBe(200);
    tls.server.now += 86_401;
    await refused(brief, 'certificate_untrusted');
    await tenant.apply((config) => {
      config.certificateAuthorities.push({ id: 'other', certificates: stranger.cert });
      config.clients[3].certificate.authorities = ['other'];
    });
    await refused(wiki, 'certificate_untrusted');
  });

  test('confirms an assertion and an actor token by x5t#S256, and the grant with them', async () => {
    const [chain, own, other] = [
      await tenant.root(),
      pki.issue('/CN=travel', { by: 'itself' }),
      pki.issue('/CN=travel'),
    ];
    expect((await grantOf(tenant, tls.send(tenant, hopRequest(chain, own), own))).cnf).toEqual({ 'x5t#S256': own.x5t });
    const bad = (sending, reason) => expectRefusal(tenant, sending, 'invalid_request', reason, 11);
    await bad(tls.send(tenant, hopRequest(chain, own), other), 'actor_token_key_mismatch');
    await bad(tls.send(tenant, hopRequest(chain, own)), 'proof_missing');
    await bad(tls.send(tenant, hopRequest(chain, own, { assertion: {}, headers: {} }), own), 'assertion_key_mismatch');
  });

  async function behindProxy(header, proxies = '127.0.0.1') {
    const node = await tls.server.start({
      ONWARD_PUBLIC_URL: tls.server.url,
      ONWARD_CLIENT_CERT_HEADER: header,
      ONWARD_TRUSTED_PROXIES: proxies,
    });
    onTestFinished(() => node.stop());
    return `http://127.0.0.1:${node.port}`;
  }

  test("a certificate header counts in the proxy's own form, from that proxy only", async () => {
    const [leaf, intermediate] = wiki.cert
      .match(/-----BEGIN[^]*?-----END CERTIFICATE-----/g)
      .map((pem) => `:${new X509Certificate(pem).raw.toString('base64')}:`);
    const rfc9440 = { 'client-cert': leaf, 'client-cert-chain': intermediate };
    const alb = {
      'x-amzn-mtls-clientcert': encodeURIComponent(wiki.cert)
        .replaceAll('%2B', '+')
        .replaceAll('%2F', '/')
        .replaceAll('%3D', '='),
    };
    const unknownKey = new X509Certificate(wiki.cert).raw.toString('hex').replace('2a8648ce3d0201', '2a8648ce3d0277');
    const statusAt = async (via, headers) => (await tenant.send(await request(headers), via)).status;
    const [standard, aws, elsewhere] = [
      await behindProxy('Client-Cert'),
      await behindProxy('X-Amzn-Mtls-Clientcert'),
      await behindProxy('Client-Cert', '10.0.0.0/8'),
    ];
    expect(alb['x-amzn-mtls-clientcert']).toContain('+');
    expect([await statusAt(standard, rfc9440), await statusAt(aws, alb)]).toEqual([200, 200]);
    for (const [via, headers] of [
      [elsewhere, rfc9440],
      [tls.server.url, rfc9440],
      [aws, rfc9440],
      [standard, alb],
      [standard, { ...rfc9440, 'client-cert': `${leaf}, ${leaf}` }],
      [standard, { 'client-cert': ':AAAA:' }],
      [standard, { ...rfc9440, 'client-cert': `:${Buffer.from(unknownKey, 'hex').toString('base64')}:` }],
    ]) {
      expect(await statusAt(via, headers)).toBe(401);
    }
  });

  test.skipIf(missing('nginx'))('a continuation runs behind a real nginx', async () => {
    const [port, upstream, { folder, server }] = [await freePort(), await behindProxy('X-Client-Cert'), pki];
    const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
      .map((name) => `${name}_temp_path ${folder}/${name};`)
      .join(' ');
    writeFileSync(
      `${folder}/nginx.conf`,
      `daemon off; master_process off; pid ${folder}/nginx.pid; events {}
       http { access_log off; ${folders}
         server {
           listen 127.0.0.1:${port} ssl; ssl_certificate ${server.certFile}; ssl_certificate_key ${server.keyFile};
           ssl_verify_client optional_no_ca;
           location / { proxy_pass ${upstream}; proxy_set_header X-Client-Cert $ssl_client_escaped_cert; } } }`,
    );
    const nginx = new Running('nginx', ['-e', 'stderr', '-c', `${folder}/nginx.conf`]);
    onTestFinished(() => nginx.stop());
    const [chain, own, url] = [
      await tenant.root(),
      pki.issue('/CN=travel'),
      `https://127.0.0.1:${port}/t/${tenant.id}/token`,
    ];
    await expect.poll(async () => (await tls.send(tenant, hopRequest(chain, own), own, url)).status).toBe(200);
    const spoofed = hopRequest(chain, own, {
      headers: { dpop: undefined, 'x-client-cert': encodeURIComponent(own.cert) },
    });
    await expectRefusal(tenant, tls.send(tenant, spoofed, undefined, url), 'invalid_request', 'proof_missing');
  });
});
