import { buildGraph } from '../../../graph/builder.js';
import { planGroup, type GraphPatch } from '../../../graph/edit/edit.js';
import { withWholeRecords } from '../../../graph/edit/plan.js';
import { finish } from '../../../runtime/work.js';
import { afterChange } from '../../support/edits.js';

const start = () =>
  buildGraph(['a', 'b'].map((metadata_id) => ({ metadata_id, label: 'Node', metadata: { load: 1, tags: ['x'] } })));
const set = (fields: object, metadata_id = 'a'): GraphPatch => ({ upsert_nodes: [{ metadata_id, ...fields }] });
const AS_IT_WAS = { load: 1, tags: ['x'] };

test.each<[string, GraphPatch[], object | undefined, number]>([
  ['a new value', [set({ load: 2 })], { load: 2, tags: ['x'] }, 1],
  ['a new value inside metadata', [set({ metadata: { tags: 'y' } })], { load: 1, tags: 'y' }, 1],
  ['equal values', [set({ load: 1, tags: ['x'] })], AS_IT_WAS, 0],
  ['a value that is set back', [set({ load: 2 }), set({ load: 1 })], AS_IT_WAS, 0],
  ['two new values in turn', [set({ load: 2 }), set({ tags: [] })], { load: 2, tags: [] }, 0],
  ['a new value beside a new key', [set({ load: 2, size: 3 })], { ...AS_IT_WAS, load: 2, size: 3 }, 0],
  ['a new value beside a removal', [set({ load: 2, tags: null })], { load: 2 }, 0],
  ['a new value in metadata that starts afresh', [set({ load: 2, metadata: null })], { load: 2 }, 0],
  ['a new value after that of another node', [set({ load: 5 }, 'b'), set({ load: 2 })], { load: 2, tags: ['x'] }, 2],
  ['a new value, and then no node', [set({ load: 2 }), { remove_nodes: ['a'] }], undefined, 0],
])('%s gives the same graph with updates as with whole records', (_, patches, metadata, updateCount) => {
  const edits = patches.map((patch) => ({ edit: { kind: 'patch', patch } as const }));
  const [graph, twin] = [start(), start()];
  const { change } = finish(planGroup(graph, edits));
  const whole = finish(withWholeRecords(graph, change));
  const records = [...afterChange(graph, change).nodeRecords()];

  expect([change.updateNodes?.length ?? 0, whole.updateNodes]).toEqual([updateCount, undefined]);
  expect(records.find(({ metadata_id }) => metadata_id === 'a')?.metadata).toEqual(metadata);
  expect(JSON.stringify([...afterChange(twin, whole).nodeRecords()])).toBe(JSON.stringify(records));
});
