name: Acme
identityProviders:
  - id: sso
    issuer: https://sso.acme.example
    jwks:
      keys:
        - kty: EC
          x: my_ig5AT0eoq3V5yyuDAXA9v2mH3EM29A7LxUqUCeMs
          y: Nwzvw-0ScfOXcEcnAZP3CA08aOhaO5czPeRGC2kjfu0
          crv: P-256
          kid: 8b6a8262-e7f7-4200-a6f8-cc7d4ef2f220
    scim:
      token: scim-token-0123456789abcdef0123456789
  - id: partner
    issuer: http://127.0.0.1:43761
    signIn:
      clientId: onward
      clientSecret: upstream-secret-0123456789abcdef
  - id: staff-sso
    issuer: http://127.0.0.1:44425
    signIn:
      clientId: onward
      clientSecret: upstream-secret-0123456789abcdef
workloadIssuers:
  - id: workloads
    issuer: https://workloads.acme.example/
    jwks:
      keys:
        - kty: EC
          x: vfbfeY1vW29ZLyVcx90ahNnxZRkUXrJObIfq_3Xlf3k
          y: nkfZLULy_xyxxkWU55M19DzCzKJbvTgaUwH98vV01Ag
          crv: P-256
          kid: 1c1b02f5-86f7-4309-981b-3a05cf70ff2d
chainAuthorities:
  - id: expenses-ca
    issuer: https://ca.expenses.example/
    jwks:
      keys:
        - kty: EC
          x: IERt5UP87sMW5akwWjkUomTj7Ii1dRQ-PbDK9t2r5EQ
          y: A5zNjv1Zqva-QjQb7fqJZcEgbXvF0BZ04i8q5rWUnfk
          crv: P-256
          kid: cddda2c3-a2aa-41ba-9bbe-72a4817536de
    actors:
      - travel-service
      - booking-service
clients:
  - id: expense-app
    workload:
      issuer: workloads
      subject: expense-app
    jwks:
      keys:
        - kty: EC
          x: TS1BSj6p53YMYHFHPOl8i0QPePFvzaueL9GvExJ_9tc
          y: CD6lgDBc-PSe-g6nT_G4fBmmxcBG8qgaAM6kYSKt_v0
          crv: P-256
          kid: 9df0c192-60bc-4cd5-b448-9548b780cbe4
  - id: travel-service
    workload:
      issuer: workloads
      subject: travel-service
  - id: booking-service
    workload:
      issuer: workloads
      subject: booking-service
  - id: wiki
    secret: wiki-secret-0123456789abcdef0123456789
    redirectUris:
      - https://wiki.example/back
    refreshTokens:
      lifetime: 14d
  - id: booking-ras
    secret: resolver-secret-0123456789abcdef0123
  - id: travel-receiver
    secret: travel-receiver-secret-0123456789abcdef0123456789
audiences:
  - id: expenses
    issuer: https://ras.expenses.example/
    subject:
      mode: claim
      claim: sub
    resources:
      - uri: https://api.expenses.example/
        scopes:
          - expenses.read
          - expenses.write
          - expenses.approve
  - id: travel
    issuer: https://ras.travel.example/
    subject:
      mode: pairwise
    resources:
      - uri: https://api.travel.example/
        scopes:
          - trips.read
          - trips.list
          - trips.write
    streamsManagedBy:
      - travel-receiver
  - id: booking
    issuer: https://ras.booking.example/
    subject:
      mode: directory
    resources:
      - uri: https://api.booking.example/
        scopes:
          - stays.book
    resolvedBy:
      - booking-ras
policies:
  - id: expense-trip
    clients:
      - expense-app
    groups:
      - staff
    chain:
      maxDepth: 4
      lifetime: 1h
    targets:
      - audience: expenses
        resource: https://api.expenses.example/
        scopes:
          - expenses.read
          - expenses.write
      - audience: travel
        resource: https://api.travel.example/
        scopes:
          - trips.read
          - trips.list
        actors:
          - travel-service
      - audience: booking
        resource: https://api.booking.example/
        scopes:
          - stays.book
        actors:
          - booking-service
  - id: wiki
    clients:
      - wiki
    targets:
      - audience: expenses
        resource: https://api.expenses.example/
        scopes:
          - expenses.read
sinks:
  - id: siem
    type: webhook
    url: https://siem.acme.example/events
    secret: whsec_AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA
    enabled: false
admins:
  provider: staff-sso
  groups:
    viewer:
      - audit
    responder:
      - soc
    admin:
      - iam
