import fc from 'fast-check';
import { nsecEncode } from 'nostr-tools/nip19';
import { createHash } from 'node:crypto';
import { MOST_WAITING_SIGNATURES } from '../../accounts/nip98.js';
import { times } from '../persistence/account-suite.js';
import { makeKey, signEvent, type EventOptions } from '../support/nostr.js';
import { opened } from './opened.js';

const URL = 'https://graph.example/api/auth/nostr';
const BODY = '{"a":1}';
const REQUEST = { urls: [URL], method: 'POST', bodyHash: createHash('sha256').update(BODY).digest('hex') };
const [ada, bob, eve] = [makeKey(), makeKey(), makeKey()];
const signed = (options?: EventOptions, key = ada) => signEvent(key, URL, 'POST', options);

test('a fresh event signs its author in', async () => {
  const { accounts } = await opened();
  const events = [
    () => signed({ body: BODY }),
    () => signed({ offset: -55 }),
    () => signed({ offset: 60 }),
    () => signEvent(ada, 'https://GRAPH.example:443/api/auth/nostr', 'post'),
  ];
  for (const event of events) {
    expect(await accounts.redeemEvent(event(), REQUEST)).toEqual({
      pubkey: ada.pubkey,
      isListed: false,
      isPowerUser: false,
    });
  }
});

test.each<[string, () => string, RegExp]>([
  ['an old event', () => signed({ offset: -61 }), /in the past/],
  ['a future event', () => signed({ offset: 120 }), /in the future/],
  ['an event of another kind', () => signed({ kind: 1 }), /kind must be 27235/],
  ['an event for another URL', () => signEvent(ada, `${URL}?x`, 'POST'), /--public-url/],
  ['an event for another method', () => signEvent(ada, URL, 'GET'), /method tag must be POST/],
  ['an event for another body', () => signed({ body: '{}' }), /payload/],
  ["an event under another's name", () => signed({ tamper: (e) => ({ ...e, pubkey: bob.pubkey }) }), /signature/],
  [
    'an event that was made younger',
    () => signed({ tamper: (e) => ({ ...e, created_at: e.created_at + 1 }) }),
    /id or/,
  ],
  ['an event with a made-up signature', () => signed({ tamper: (e) => ({ ...e, sig: 'f'.repeat(128) }) }), /signature/],
  ['a signature in capitals', () => signed({ tamper: (e) => ({ ...e, sig: e.sig.toUpperCase() }) }), /valid sig/],
  ['two u tags', () => signed({ tamper: (e) => ({ ...e, tags: [...e.tags, ['u', 'x']] }) }), /more than one u/],
  ['a huge event', () => 'A'.repeat(40_000), /longer than/],
  ['text that is no event', () => 'dev-session-token', /base64/],
])('%s is refused', async (_, event, message) => {
  const { accounts, store } = await opened();
  await expect(accounts.redeemEvent(event(), REQUEST)).rejects.toMatchObject({
    code: 'auth_failed',
    message: expect.stringMatching(message),
  });
  expect(await store.listEntries('event')).toEqual([]);
});

test('an event with any field mangled is refused, never a crash', async () => {
  const { accounts } = await opened();
  const field = fc.constantFrom('id', 'pubkey', 'sig', 'kind', 'created_at', 'tags', 'content');
  const property = fc.asyncProperty(field, fc.jsonValue(), async (name, value) => {
    fc.pre(value !== '');
    const event = signed({ tamper: (whole) => ({ ...whole, [name]: value }) });
    await expect(accounts.redeemEvent(event, REQUEST)).rejects.toMatchObject({ code: 'auth_failed' });
  });
  await fc.assert(property, { seed: 98, numRuns: 60 });
});

test('a signature works once, under concurrent use and across a restart', async () => {
  const { accounts, restarted } = await opened();
  const event = signed();
  const results = await times(10, () => accounts.redeemEvent(event, REQUEST).catch((error) => error.message));
  expect(results.filter((result) => result === 'the event was used before: sign a new one')).toHaveLength(9);
  const later = (await restarted()).accounts;
  await expect(later.redeemEvent(event, REQUEST)).rejects.toThrow('used before');
  await expect(later.redeemEvent(signed(), REQUEST)).resolves.toBeDefined();
});

test('a sign-in past a full queue of signature checks is refused at once, and cheap checks still answer', async () => {
  const { accounts } = await opened();
  const forged = signed({ tamper: (event) => ({ ...event, content: 'changed' }) });
  const codeOf = (event: string) => accounts.redeemEvent(event, REQUEST).catch((error) => error.code);
  const queued = times(MOST_WAITING_SIGNATURES, () => codeOf(forged));
  expect(await Promise.all([codeOf(signed()), codeOf(signed({ kind: 1 }))])).toEqual(['rate_limited', 'auth_failed']);
  expect(new Set(await queued)).toEqual(new Set(['auth_failed']));
  await expect(accounts.redeemEvent(signed(), REQUEST)).resolves.toBeDefined();
});

test.each([
  [{}, 'unlisted', 'unlisted', 'unlisted'],
  [{ users: 'anyone' as const, powerUsers: [bob.pubkey] }, 'listed', 'power', 'listed'],
  [{ users: [ada.npub], powerUsers: [bob.pubkey.toUpperCase()] }, 'listed', 'power', 'forbidden'],
  [{ powerUsers: [bob.npub] }, 'unlisted', 'power', 'unlisted'],
  [{ powerUsers: [bob.npub], requireAuth: true }, 'forbidden', 'power', 'forbidden'],
])('the lists decide who gets in, and with what rights (%#)', async (options, ...expected) => {
  const { accounts } = await opened(options);
  const rights = [ada, bob, eve].map((key) =>
    accounts.redeemEvent(signed({}, key), REQUEST).then(
      ({ isPowerUser, isListed }) => (isPowerUser && isListed ? 'power' : isListed ? 'listed' : 'unlisted'),
      (error) => error.code,
    ),
  );
  expect(await Promise.all(rights)).toEqual(expected);
});

test('a bad list is a clear error that repeats no key', async () => {
  await expect(opened({ users: [ada.npub, `${bob.npub}q`] })).rejects.toThrow(
    /^--users: key 2 is neither an npub nor 64 hex digits$/,
  );
  await expect(opened({ powerUsers: [nsecEncode(ada.secret)] })).rejects.toThrow(
    /^--power-users: key 1 is a secret key: give its npub$/,
  );
  await expect(opened({ requireAuth: true })).rejects.toThrow('--require-auth lets nobody in');
});
