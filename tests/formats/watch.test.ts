import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { settleTimeOf, watchSources } from '../../formats/watch.js';
import { temporaryFolder } from '../support/cleanup.js';
import { serveProcess } from '../support/process.js';
import { failure, lines } from './reading.js';

const graphOf = (...keys: string[]) => JSON.stringify({ nodes: keys.map((id, x) => ({ id, x, y: 1 })) });

/** Polls, and fails by the test's own time limit. */
async function until(holds: () => boolean | Promise<boolean>): Promise<void> {
  while (!(await holds())) await new Promise((resolve) => setTimeout(resolve, 20));
}

test('a change reaches an open view and moves nothing else, and a half-written file keeps the old graph', async () => {
  const path = join(temporaryFolder(), 'graph.json');
  writeFileSync(path, graphOf('a', 'b'));
  const server = await serveProcess([path, '--watch']);
  const socket = new (await import('ws')).WebSocket(`${server.url.replace('http', 'ws')}/wss`);
  const views: { id: number; metadata_id: string; x: number }[][] = [];
  socket.on('message', (data, isBinary) => {
    const message = isBinary ? {} : JSON.parse(String(data));
    if (message.type === 'initialGraphLoad') views.push(message.nodes);
  });
  await until(() => views.length === 1);

  const next = graphOf('a', 'b', 'c');
  writeFileSync(path, next.slice(0, -10));
  await until(() => server.output.stderr.includes('cut short'));
  // As an editor saves: beside the file, and then over it.
  writeFileSync(`${path}.new`, next);
  renameSync(`${path}.new`, path);
  await until(() => views.length === 2);
  socket.terminate();
  expect(views[1]).toEqual([...views[0], expect.objectContaining({ metadata_id: 'c' })]);
});

test('a note that comes, changes or goes is followed', async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'a.md'), '[[b]]');
  const { url } = await serveProcess([folder, '--watch']);
  const has = (keys: string) => async () => {
    const { nodes } = (await (await fetch(`${url}/api/graph/data`)).json()) as { nodes: { metadataId: string }[] };
    return (
      nodes
        .map((node) => node.metadataId)
        .sort()
        .join('') === keys
    );
  };
  expect(await has('ab')()).toBe(true);
  writeFileSync(join(folder, 'a.md'), '[[c]]');
  writeFileSync(join(folder, 'd.md'), '');
  await until(has('acd'));
  rmSync(join(folder, 'a.md'));
  await until(has('d'));
});

test('a file that is removed and written anew is still watched', async () => {
  const path = join(temporaryFolder(), 'edges.txt');
  writeFileSync(path, 'a b\n');
  let changes = 0;
  const stop = watchSources([path], () => changes++);
  for (const change of [() => writeFileSync(path, 'a c\n'), () => rmSync(path), () => writeFileSync(path, 'a d\n')]) {
    const before = changes;
    change();
    await until(() => changes > before);
  }
  await stop();
  expect(changes).toBeGreaterThanOrEqual(3);
});

test.each([
  ['grows by whole lines', 1200, true, 250],
  ['loses a row', 990, true, 250],
  ['loses most of its rows', 300, true, 1500],
  ['grows by half a line', 1005, false, 1500],
  ['stops short in the middle of a line', 700, false, 10_000],
  ['is emptied', 0, false, 10_000],
])('a file of lines that %s is given time to be finished', (_, size, endsInLineEnd, time) => {
  expect(settleTimeOf({ size: 1000, endsInLineEnd: true }, { size, endsInLineEnd })).toBe(time);
});

test.each([
  ['', /empty/],
  [lines('source,target'), /half written/],
  ['source,target\na,b\nb,c\nc', /cut short/],
  ['source,target\na,b\nb,c\nc,', /no target/],
  ['a b\nb c\nc', /no edge/],
])('a reload refuses %j', async (text, cause) => {
  expect(await failure(text, { isReload: true })).toMatch(cause);
});
