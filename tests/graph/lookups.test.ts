import fc from 'fast-check';
import { buildGraph } from '../../graph/builder.js';
import { DEFAULT_FILTER } from '../../graph/filter/filter.js';
import { Scope } from '../../graph/filter/scope.js';
import { searchNodes } from '../../graph/search.js';
import { statsOf } from '../../graph/stats.js';
import { finish } from '../../runtime/work.js';
import { afterPatch } from '../support/edits.js';

const labelled = (labels: string[]) => buildGraph(labels.map((label, at) => ({ metadata_id: `n${at}`, label })));

test('pages of a search add up to every match: whole labels, then starts, then the rest', () => {
  const word = fc.string({ unit: fc.constantFrom('a', 'A', 'b'), maxLength: 3 });
  const input = [fc.array(word, { maxLength: 40, size: 'max' }), word, fc.integer({ min: 1, max: 5 })] as const;
  const property = fc.property(...input, (labels, text, limit) => {
    const graph = labelled(labels);
    const wanted = text.toLowerCase();
    const grade = (label: string) => (wanted === '' || label === wanted ? 0 : label.startsWith(wanted) ? 1 : 2);
    const lower = labels.map((label) => label.toLowerCase());
    const matches = [...lower.keys()].filter((at) => lower[at].includes(wanted));
    const found: number[] = [];
    for (let from: number | undefined = 0; from !== undefined;) {
      const page: { slots: number[]; next?: number } = finish(searchNodes(Scope.whole(graph), text, limit, from));
      expect(page.slots).toHaveLength(Math.min(limit, matches.length - found.length));
      found.push(...page.slots);
      from = page.next;
    }
    expect(found).toEqual(matches.sort((a, b) => grade(lower[a]) - grade(lower[b])));
  });
  fc.assert(property, { seed: 4, numRuns: 300 });
});

test('a node that goes between two pages shifts nothing', () => {
  const graph = labelled(['x1', 'x2', 'x3', 'x4', 'x5']);
  const { next } = finish(searchNodes(Scope.whole(graph), 'x', 2));
  const later = afterPatch(graph, { remove_nodes: ['n0', 'n2'] });
  expect(finish(searchNodes(Scope.whole(later), 'x', 2, next))).toEqual({ slots: [3, 4] });
});

test('a search finds a letter however its accent is encoded', () => {
  expect(finish(searchNodes(Scope.whole(labelled(['Cafe', 'CAFE\u0301'])), 'caf\u00e9', 5)).slots).toEqual([1]);
});

test('stats count what is there now, under any name', () => {
  const graph = buildGraph(
    [
      { metadata_id: 'a', node_type: '__proto__', namespace: 'n', quality_score: 1 },
      { metadata_id: 'b', node_type: '__proto__', domain: 'constructor', quality_score: 0.7 },
      { metadata_id: 'gone', node_type: 'Gone', quality_score: 0 },
    ],
    [
      { source: 'a', target: 'b', edge_type: 'USES' },
      { source: 'a', target: 'c' },
      { source: 'a', target: 'gone', edge_type: 'WENT' },
    ],
  );
  const later = afterPatch(graph, { remove_nodes: ['gone'] });
  expect(JSON.parse(JSON.stringify(finish(statsOf(Scope.whole(later)))))).toEqual({
    nodes: 3,
    edges: 2,
    node_types: JSON.parse('{"__proto__":2}'),
    namespaces: { n: 1 },
    domains: { constructor: 1 },
    edge_types: { USES: 1 },
    quality_histogram: { bins: Array(20).fill(0).with(14, 1).with(19, 1), missing: 1 },
    authority_histogram: { bins: Array(20).fill(0), missing: 3 },
  });
});

test('a saved selection is by key, and one that names no node does not turn into no selection', () => {
  const graph = labelled(['A', 'B']);
  const saved = (selected_node_ids: (number | string)[]) =>
    Scope.whole(graph).toSavedFilter({ ...DEFAULT_FILTER, selected_node_ids }).selected_node_ids;
  expect(saved([2, 99, 'n1', 'later'])).toEqual(['n1', 'later']);
  expect(saved([])).toEqual([]);
  expect(saved([99, -1]).map((key) => graph.nodes.slotOfKey(key))).toEqual([-1]);
});
