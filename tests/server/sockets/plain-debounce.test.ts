import { eventually } from '../../support/cleanup.js';
import { serve } from '../../support/server.js';

/** A view of over 1 MB, so that a change of its attributes waits the whole second. */
async function largeView() {
  const server = await serve();
  await server.patch({ upsert_nodes: [{ metadata_id: 'a', metadata: { text: 'x'.repeat(1_100_000) } }] });
  // That second passes only when the test says so.
  jest.spyOn(performance, 'now').mockReturnValue(Math.ceil(performance.now()));
  const waiting: (() => void)[] = [];
  const timer = globalThis.setTimeout;
  jest.spyOn(globalThis, 'setTimeout').mockImplementation((then, ms) => {
    const isDebounce = ms === 1000 && then.name === 'send';
    if (isDebounce) waiting.push(then);
    return timer(then, isDebounce ? 2 ** 30 : ms);
  });
  const peer = await server.watch('plain');
  const labels = () =>
    peer.messages.filter(({ nodes }) => nodes).map(({ nodes }) => nodes.map(({ label }) => label).join());
  const relabel = (label: string) => server.patch({ upsert_nodes: [{ metadata_id: 'a', label }] });
  return { server, peer, labels, relabel, waiting };
}
afterEach(() => jest.restoreAllMocks());

test('changes of attributes alone are debounced, and the last one arrives', async () => {
  const { labels, relabel, waiting } = await largeView();
  for (let change = 1; change <= 10; change++) await relabel(`label ${change}`);
  expect(labels()).toEqual(['a']);
  await eventually(() => {
    waiting.shift()?.();
    expect(labels().at(-1)).toBe('label 10');
  });
});

test('a node that enters does not wait, and neither does a reply', async () => {
  const { server, peer, labels, relabel } = await largeView();
  await relabel('one');
  await peer.setFilter({ filter_by_quality: false, max_nodes: 7 });
  expect(labels().at(-1)).toBe('one');
  await relabel('two');
  await server.patch({ upsert_nodes: [{ metadata_id: 'b' }] });
  await peer.until(() => peer.nodes.size === 2);
  expect(labels().at(-1)).toBe('two,b');
});
