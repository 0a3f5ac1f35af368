import { makeKey } from '../support/nostr.js';
import { JWT_SECRET, secondsFromNow, signJwt } from '../support/jwt.js';
import { opened } from './opened.js';

const NAMES = { iss: 'the issuer', aud: 'the graph' };
const OPTIONS = { jwtSecret: JWT_SECRET, jwtIssuer: NAMES.iss, jwtAudience: NAMES.aud };
const signed = (claims: object = {}, secret?: string) => signJwt({ ...NAMES, ...claims }, secret);
const encoded = (part: unknown) => Buffer.from(JSON.stringify(part)).toString('base64url');

test('the holder of a JWT is jwt: and its subject, until it expires', async () => {
  const { accounts } = await opened(OPTIONS);
  const jwt = await signed({ sub: 'Ada|7', exp: 4_000_000_000, aud: ['another', NAMES.aud], tenant: 'a' });
  expect(await accounts.checkBearer(jwt)).toMatchObject({
    pubkey: 'jwt:Ada|7',
    isListed: false,
    isPowerUser: false,
    token: { expiresAt: 4e12 },
    claims: { tenant: 'a' },
  });
  await accounts.checkBearer(jwt, 'jwt:Ada|7');
  await expect(accounts.checkBearer(jwt, 'jwt:ada|7')).rejects.toThrow('not issued to this pubkey');
});

test('a refused JWT gets its reason, which repeats nothing of it, and is not logged', async () => {
  const { accounts, logged } = await opened(OPTIONS);
  const [header, payload, signature] = (await signed()).split('.');
  const cases: [string, RegExp][] = [
    [await signed({ exp: secondsFromNow(-1) }), /expired/],
    [await signed({ exp: secondsFromNow(-3600) }), /expired/],
    [await signed({ exp: undefined }), /no valid exp/],
    [await signed({ nbf: secondsFromNow(60) }), /not valid yet/],
    [await signed({ aud: 'secret-audience' }), /audience must include the graph$/],
    [await signed({ aud: undefined }), /audience/],
    [await signed({ iss: 'secret-issuer' }), /issuer must be the issuer$/],
    [await signed({ sub: undefined }), /no valid sub/],
    ...(await Promise.all(
      ['', 7, { $ne: null }, 'a\0b', '\ud800', 'x'.repeat(256)].map(async (sub): Promise<[string, RegExp]> => [
        await signed({ sub }),
        /sub must be a text/,
      ]),
    )),
    [await signed({}, 'another secret, also of more than 32 bytes'), /signature is not valid/],
    [`${header}.${encoded({ ...NAMES, sub: 'eve', exp: 4e9 })}.${signature}`, /signature is not valid/],
    [`${encoded({ alg: 'none' })}.${payload}.`, /algorithm .* must be one of HS256$/],
    [`${encoded({ alg: 'RS256' })}.${payload}.${signature}`, /algorithm/],
    [`${encoded({})}.${payload}.${signature}`, /malformed/],
    ['not.a.jwt', /malformed/],
  ];
  for (const [jwt, reason] of cases) {
    const refusal = { code: 'auth_failed', message: expect.stringMatching(reason) };
    await expect(accounts.checkBearer(jwt)).rejects.toMatchObject(refusal);
  }
  expect(logged).toEqual([]);
});

test('a server that takes no JWTs says so, and lists none', async () => {
  await expect((await opened()).accounts.checkBearer(await signed())).rejects.toThrow('takes no JWTs');
  await expect(opened({ users: ['jwt:ada'] })).rejects.toThrow('--users: key 1 is the subject of a JWT, which needs');
});

test('under --require-auth with no list, every JWT may read and no Nostr key may', async () => {
  const { accounts } = await opened({ ...OPTIONS, requireAuth: true });
  expect(accounts.grantFor(await accounts.checkBearer(await signed()))).toMatchObject({ scope: {}, mayDrag: false });
  await expect(accounts.issueToken(makeKey().pubkey)).rejects.toMatchObject({ code: 'forbidden' });
  expect(() => accounts.grantFor(undefined)).toThrow('--require-auth');
});

test('the lists name the holders of JWTs, in their own letter case', async () => {
  const { accounts, restarted } = await opened({ ...OPTIONS, users: ['jwt:Ada'], powerUsers: ['jwt:root'] });
  const grantOf = async (sub: string) => accounts.grantFor(await accounts.checkBearer(await signed({ sub })));
  expect(await grantOf('Ada')).toMatchObject({ mayDrag: true, isPowerUser: false });
  expect(await grantOf('root')).toMatchObject({ mayDrag: true, isPowerUser: true });
  await expect(grantOf('ada')).rejects.toMatchObject({ code: 'forbidden' });
  const later = await restarted({ ...OPTIONS, requireAuth: true, powerUsers: ['jwt:root'] });
  await expect(later.accounts.checkBearer(await signed())).rejects.toMatchObject({ code: 'forbidden' });
});

test("signing out ends that JWT and none of its holder's others, also after a restart", async () => {
  const { accounts, restarted } = await opened(OPTIONS);
  const jwts = [await signed({ jti: 'one' }), await signed({ jti: 'two' })];
  const [ended, kept] = await Promise.all(jwts.map((jwt) => accounts.checkBearer(jwt)));
  const heard: string[] = [];
  accounts.onSignOut((hash) => heard.push(hash));
  await accounts.signOut(ended);
  expect(heard).toEqual([ended.token!.hash]);
  expect(await accounts.endedTokens([kept.token!.hash, ended.token!.hash])).toEqual(heard);

  const later = await restarted();
  later.line.isDown = true;
  await expect(later.accounts.checkBearer(jwts[0])).rejects.toThrow('signed out');
  expect(await later.accounts.checkBearer(jwts[1])).toEqual(kept);
});
