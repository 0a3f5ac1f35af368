import type { Identity } from '../../accounts/accounts.js';
import { Grants } from '../../accounts/grants.js';
import { parseRules } from '../../accounts/rules.js';
import { NEVER } from '../../graph/filter/condition.js';
import { parseCondition } from '../../graph/filter/parse-condition.js';
import { JWT_SECRET, rulesFile, signJwt } from '../support/jwt.js';
import { makeKey } from '../support/nostr.js';
import { opened } from './opened.js';

const rulesOf = (rules: unknown) => parseRules(JSON.stringify({ rules }), 'rules.json');
const grantsOf = (...rules: object[]) => new Grants(false, rulesOf(rules));
const nostrUser = (pubkey: string): Identity => ({ pubkey, isListed: false, isPowerUser: false });
const holderOf = (claims: object): Identity => ({ ...nostrUser('jwt:ada'), claims: { sub: 'ada', ...claims } });
const claim = (name: string) => ({ $claim: name });

test('the first rule that fits counts, and only a JWT meets a when unless the rule is for Nostr', () => {
  const grants = grantsOf(
    { when: { sub: 'ada' }, nostr: true, presets: ['that key'] },
    { when: "groups = 'sales' and realm.level > 2", presets: ['sales'] },
    { when: { 'https://example.org/role': 'boss' }, presets: ['boss'] },
    { when: { 'metadata.role': 'clerk' }, presets: ['clerk'] },
    { when: { groups: { $ne: 'banned' } }, presets: ['holder'] },
    { nostr: true, presets: ['any key'] },
    { presets: ['guest'] },
  );
  const cases: [Identity | undefined, string][] = [
    [nostrUser('ada'), 'that key'],
    [holderOf({ groups: ['staff', 'sales'], realm: { level: 3 } }), 'sales'],
    [holderOf({ groups: 'sales', realm: { level: '3' } }), 'holder'],
    [holderOf({ 'https://example.org/role': 'boss' }), 'boss'],
    [holderOf({ metadata: { role: 'clerk' } }), 'clerk'],
    [holderOf({ role: 'clerk' }), 'holder'],
    [holderOf({ groups: ['banned'] }), 'guest'],
    [nostrUser('eve'), 'any key'],
    [undefined, 'guest'],
  ];
  expect(cases.map(([identity]) => grants.grantFor(identity).presets[0])).toEqual(cases.map(([, name]) => name));
  expect(grants.requireAuth).toBe(false);
});

test('whoever no rule fits must sign in, and then is forbidden, unless they are a power user', () => {
  const grants = grantsOf({ when: { tenant: 'a' } });
  expect(grants.requireAuth).toBe(true);
  expect(() => grants.grantFor(undefined)).toThrow(expect.objectContaining({ code: 'auth_required' }));
  for (const identity of [holderOf({}), { ...nostrUser('eve'), isListed: true }]) {
    expect(() => grants.grantFor(identity)).toThrow(expect.objectContaining({ code: 'forbidden' }));
  }
  const power = { scope: {}, isPowerUser: true, mayDrag: true, presets: 'all' };
  expect(grants.grantFor({ isListed: true, isPowerUser: true })).toEqual(power);
  expect(grantsOf({ when: {}, power: true }).grantFor(holderOf({}))).toEqual(power);
  expect(new Grants(true, rulesOf([{}])).requireAuth).toBe(true);
});

test('a claim stands for an operand or a list of them, at any depth', () => {
  const query = (tenant: unknown, teams: unknown, level: unknown) => ({
    tenant,
    $or: [{ team: { $in: teams } }, { owner: { $in: ['all', tenant] } }, { level: { $not: { $gt: level } } }],
  });
  const nodes = query(claim('tenant'), claim('teams'), claim('realm.level'));
  const grants = grantsOf({ nodes, edges: { tenant: claim('tenant') }, hidden_attributes: ['salary'] });
  const tenant = `' or 1 = 1 "} {"$claim":"teams"}`;
  expect(grants.grantFor(holderOf({ tenant, teams: ['x', 2], realm: { level: 0 } })).scope).toEqual({
    nodes: parseCondition(query(tenant, ['x', 2], 0)),
    edges: parseCondition({ tenant }),
    hiddenAttributes: ['salary'],
  });
});

test('a claim that is missing or no operand empties the scope, also under a negation or beside an alternative', () => {
  const NO_OPERANDS = [
    undefined,
    null,
    {},
    { $ne: 'x' },
    { $exists: true },
    claim('sub'),
    [{ $ne: 'x' }],
    [null],
    [['a']],
  ];
  const cases: [object, unknown[]][] = [
    [{ nodes: { tenant: claim('c') } }, [['a']]],
    [{ nodes: { tenant: { $ne: claim('c') } } }, [[]]],
    [{ nodes: { tenant: { $nin: claim('c') } } }, ['a']],
    [{ nodes: { tenant: { $in: [claim('c')] } } }, [['a']]],
    [{ nodes: { tenant: { $not: { $contains: claim('c') } } } }, [1]],
    [{ nodes: { tenant: { $exists: claim('c') } } }, ['yes']],
    [{ nodes: { $nor: [{ tenant: claim('c') }] } }, []],
    [{ nodes: { $or: [{ public: true }, { tenant: claim('c') }] } }, []],
    [{ edges: { tenant: claim('c') } }, []],
  ];
  for (const [rule, more] of cases) {
    const grants = grantsOf(rule);
    for (const c of [...NO_OPERANDS, ...more]) expect(grants.grantFor(holderOf({ c })).scope).toEqual({ nodes: NEVER });
    expect(grants.grantFor(undefined).scope).toEqual({ nodes: NEVER });
  }
  for (const name of ['constructor.name', '__proto__', 'sub.length']) {
    expect(grantsOf({ nodes: { a: { $ne: claim(name) } } }).grantFor(holderOf({})).scope).toEqual({ nodes: NEVER });
  }
});

test('a bad rule is refused with its place', () => {
  const cases: [unknown, string][] = [
    [{ node: {} }, 'rules[1] has an unknown key "node": it takes when, nostr, power, nodes'],
    [JSON.parse('{"__proto__":{}}'), 'rules[1] has an unknown key "__proto__"'],
    ['everyone', 'rules[1] must be an object'],
    [{ drag: 'yes' }, 'rules[1].drag must be true or false'],
    [{ presets: 'all' }, 'rules[1].presets must be a list'],
    [{ when: null }, 'rules[1].when is no condition'],
    [{ nodes: null }, 'rules[1].nodes is no condition'],
    [{ nodes: ' ' }, 'rules[1].nodes is empty'],
    [{ edges: 'weight >' }, 'rules[1].edges is no condition'],
    [{ nodes: { a: { $regex: 'x' } } }, 'unknown operator at a.$regex'],
    [{ nodes: 'degree() > 1' }, 'rules[1].nodes takes no measure such as degree()'],
    [{ nodes: { 'degree()': { $in: claim('c') } } }, 'takes no measure'],
    [{ nodes: claim('c') }, 'stands for an operand'],
    [{ nodes: { $or: [claim('c')] } }, 'stands for an operand'],
    [{ nodes: { $and: claim('c') } }, 'stands for an operand'],
    [{ nodes: { a: { $not: claim('c') } } }, 'stands for an operand'],
    [{ nodes: { a: { $claim: 'c', $gt: 1 } } }, 'stands for an operand'],
    [{ when: { a: claim('c') } }, 'rules[1].when is no condition'],
    [
      { hidden_attributes: ['pay', 'label'] },
      'rules[1].hidden_attributes[1] "label" cannot be hidden: it is an own field',
    ],
    [{ hidden_attributes: ['pay.base'] }, 'it is a nested name'],
    [{ hidden_attributes: ['pagerank()'] }, 'it is a measure'],
    [{ power: true }, 'rules[1] gives power to anyone'],
    [{ when: {}, power: true, nodes: { a: 1 } }, 'rules[1] gives power, which is the whole graph'],
  ];
  for (const [rule, fault] of cases) expect(() => rulesOf([{}, rule])).toThrow(fault);
});

test.each([
  ['', 'not valid JSON at line 1, column 1'],
  ['{"rules": [\n  {"drag": true},\n]}', 'not valid JSON at line 3, column 1'],
  ['{"rules": [\n  {"drag": true "nodes": {}}]}', 'not valid JSON at line 2, column 17'],
  ['{"rules": [{"nodes": {"a": "{"},\n "nodes": {}}]}', 'the key "nodes" is given twice, at line 2, column 2'],
  ['[]', 'the file must be an object such as {"rules":[…]}'],
  ['{"rule": []}', 'the file has an unknown key "rule": it takes rules'],
])('the file %j is refused', (text, fault) => {
  expect(() => parseRules(text, 'rules.json')).toThrow(`rules.json: ${fault}`);
});

test('under rules, dragging needs a sign-in, and the rule or a name in --users', async () => {
  const access = rulesFile([{ when: { sub: 'editor' }, drag: true }, { when: {} }, { drag: true }]).path;
  for (const users of ['anyone' as const, ['jwt:editor', 'jwt:ada']]) {
    const { accounts } = await opened({ access, users, jwtSecret: JWT_SECRET });
    const mayDrag = async (sub: string) =>
      accounts.grantFor(await accounts.checkBearer(await signJwt({ sub }))).mayDrag;
    expect([await mayDrag('editor'), await mayDrag('ada')]).toEqual([true, users !== 'anyone']);
    expect(accounts.grantFor(undefined).mayDrag).toBe(false);
  }
});

test('new rules hold for those who signed in before, and a bad file leaves the old ones', async () => {
  const { pubkey } = makeKey();
  const file = rulesFile([{ when: { sub: pubkey }, nostr: true, power: true }]);
  const { accounts, logged } = await opened({ access: file.path });
  await expect(accounts.issueToken(makeKey().pubkey)).rejects.toMatchObject({ code: 'forbidden' });
  const { user, token } = await accounts.issueToken(pubkey);
  const identity = await accounts.checkBearer(token);
  const state = () => ({ isPowerUser: accounts.grantFor(identity).isPowerUser, requireAuth: accounts.requireAuth });
  const heard: object[] = [];
  accounts.onRulesChanged(() => heard.push(state()));

  file.write([{ nodse: {} }]);
  await expect(accounts.reloadRules()).rejects.toThrow('unknown key "nodse"');
  expect(JSON.stringify(logged)).toContain('the rules stay as they were');
  expect([user.isPowerUser, state(), heard]).toEqual([true, { isPowerUser: true, requireAuth: true }, []]);
  file.write([{}]);
  await accounts.reloadRules();
  expect(heard).toEqual([{ isPowerUser: false, requireAuth: false }]);
  await expect(opened({ access: `${file.path}.missing` })).rejects.toThrow('cannot be read (ENOENT)');
});
