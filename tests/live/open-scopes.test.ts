import { buildGraph } from '../../graph/builder.js';
import { compact } from '../../graph/edit/compaction.js';
import type { GraphPatch } from '../../graph/edit/edit.js';
import { parseCondition } from '../../graph/filter/parse-condition.js';
import { keyOfRule, WHOLE_GRAPH } from '../../graph/filter/scope.js';
import { OpenScopes } from '../../live/live-graph.js';
import { MemoryBudget } from '../../live/memory-budget.js';
import { finish } from '../../runtime/work.js';
import { afterPatch } from '../support/edits.js';

const BUDGET_BYTES = 100_000;
const ruleOf = (tenant: number) => ({ nodes: parseCondition(`tenant = ${tenant} and tenant >= 0`) });
const keyOf = (tenant: number) => keyOfRule(ruleOf(tenant));
const moving = (metadata_id: string, tenant: number) => ({ upsert_nodes: [{ metadata_id, tenant }] });

/** The nodes `n0` to `n99`, each of the tenant with its number. */
function start(budgetBytes = BUDGET_BYTES) {
  let graph = buildGraph(
    Array.from({ length: 100 }, (_, tenant) => ({ metadata_id: `n${tenant}`, metadata: { tenant } })),
  );
  const budget = new MemoryBudget(budgetBytes);
  const scopes = new OpenScopes(graph, budget);
  const prepare = (patch: GraphPatch) => scopes.prepare((graph = afterPatch(graph, patch)));
  return {
    budget,
    scopes,
    prepare,
    serve: (patch: GraphPatch) => finish(prepare(patch))(),
    serveCopy: () => finish(scopes.prepare((graph = finish(compact(graph)))))(),
    open(tenant: number) {
      const release = scopes.hold(ruleOf(tenant));
      finish(scopes.compute(keyOf(tenant)));
      return release;
    },
    membersOf(tenant: number) {
      const scope = scopes.current(keyOf(tenant));
      return scope && Array.from(scope.nodes.toSorted(), (slot) => scope.graph.nodes.key[slot]);
    },
  };
}

test('equal rules share one scope, which counts once and until its last user has gone', () => {
  const { scopes, budget, open } = start();
  const releaseFirst = open(1);
  const [scope, bytes] = [scopes.current(keyOf(1)), budget.usedBytes('scopes')];
  const releaseSecond = open(1);
  releaseFirst();
  expect(bytes).toBeGreaterThan(0);
  expect(scopes.current(keyOf(1))).toBe(scope);
  expect(budget.usedBytes('scopes')).toBe(bytes);
  releaseSecond();
  expect([budget.usedBytes('scopes'), budget.usedBytes('caches')]).toEqual([0, Math.ceil(bytes)]);
});

test('with the budget full, a new scope is refused, but an open one and the whole graph take more users', () => {
  const { scopes, budget, open, membersOf } = start();
  open(1);
  const others = budget.lease('views');
  others.count({ buffers: BUDGET_BYTES });
  expect(() => open(2)).toThrow(expect.objectContaining({ code: 'limit_reached' }));
  open(1);
  scopes.hold(WHOLE_GRAPH);
  expect([membersOf(1), membersOf(2), finish(scopes.compute('')).nodeCount]).toEqual([['n1'], undefined, 100]);
  others.release();
  open(2);
  expect(membersOf(2)).toEqual(['n2']);
});

test('an idle scope follows changes until memory is short, and a scope in use is never dropped', () => {
  const { budget, open, serve, membersOf } = start();
  open(1);
  open(2)();
  open(3)();
  open(3);
  serve(moving('new', 2));
  expect(membersOf(2)).toEqual(['n2', 'new']);
  budget.lease('versions').count({ buffers: BUDGET_BYTES * 2 });
  serve(moving('new', 3));
  expect([1, 2, 3].map(membersOf)).toEqual([['n1'], undefined, ['n3', 'new']]);
});

test('any number of scopes that are used once stay within the budget, and push out none that is in use', () => {
  const { budget, open, membersOf } = start();
  open(1);
  for (let tenant = 2; tenant < 500; tenant++) open(tenant)();
  expect(budget.usedBytes('caches')).toBeLessThanOrEqual(BUDGET_BYTES / 4);
  expect([1, 2, 499].map(membersOf)).toEqual([['n1'], undefined, []]);
});

test('the scopes of the next version come into force in one step, which says whether any has lost a node', () => {
  const { open, prepare, serve, serveCopy, membersOf } = start();
  [1, 2].forEach(open);
  const switchScopes = finish(prepare(moving('n1', 2)));
  expect([1, 2].map(membersOf)).toEqual([['n1'], ['n2']]);
  expect(switchScopes()).toBe(true);
  expect([1, 2].map(membersOf)).toEqual([[], ['n1', 'n2']]);
  expect([moving('n5', 1), moving('n6', 7), { remove_nodes: ['n1'] }].map(serve)).toEqual([false, false, false]);
  serveCopy();
  expect([1, 2].map(membersOf)).toEqual([['n5'], ['n2']]);
});

test('a scope that is opened at any pause of a change is current once the change is served', () => {
  const { open, prepare, membersOf } = start();
  for (let tenant = 0; tenant < 70; tenant++) open(tenant);
  const preparing = prepare({ remove_nodes: ['n70', 'n71'] });
  let step = preparing.next();
  for (const tenant of [70, 71]) {
    expect(step.done).toBe(false);
    open(tenant);
    step = preparing.next();
  }
  (step.done ? step.value : finish(preparing))();
  expect([69, 70, 71].map(membersOf)).toEqual([['n69'], [], []]);
});

test('a scope that a change overtakes while it is computed comes out as that of the new version', () => {
  const { scopes, serve, membersOf } = start();
  scopes.hold(ruleOf(1));
  const [first, second] = [scopes.compute(keyOf(1)), scopes.compute(keyOf(1))];
  expect([first.next().done, membersOf(1)]).toEqual([false, undefined]);
  serve(moving('n5', 1));
  expect(finish(second)).toBe(finish(first));
  expect(membersOf(1)).toEqual(['n1', 'n5']);
});

test('however small the graph, writes keep only the latest 512 idle scopes current', () => {
  const { open, membersOf } = start(2 ** 30);
  for (let tenant = 0; tenant < 600; tenant++) open(tenant)();
  expect([membersOf(87), membersOf(88)]).toEqual([undefined, ['n88']]);
});
