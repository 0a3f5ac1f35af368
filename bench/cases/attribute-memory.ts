/** Memory for a million nodes with five short attributes, two of them in use as columns, beside the last release. */
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from '../../client/index.js';
import WebSocket from 'ws';
import { buildRelease } from '../../scripts/release.js';
import { ratio, repeat, type BenchOptions, type Finding } from '../findings.js';
import { MB, serveCommand, ServerProcess, type Memory } from '../load/server-process.js';
import { fileOf, MAIN } from '../stored-graph.js';
import { seededRandom } from '../load/usual-graph.js';
import { figure } from '../table.js';

const VISIBLE = 100;
const MEDIA = ['song', 'album', 'artist', 'venue'];

function writeNodes(count: number): string {
  const path = fileOf({});
  const random = seededRandom(1);
  const below = (end: number): number => Math.floor(random() * end);
  writeFileSync(path, '{"nodes":[');
  for (let first = 0; first < count; first += 10_000) {
    const nodes = Array.from({ length: 10_000 }, (_, at) => ({
      ...{ id: first + at, plays: below(1000), medium: MEDIA[below(4)], year: 1950 + below(70) },
      ...{ city: `city ${below(500)}`, live: random() < 0.5 },
    }));
    appendFileSync(path, (first === 0 ? '' : ',') + JSON.stringify(nodes).slice(1, -1));
  }
  appendFileSync(path, '],"links":[]}');
  return path;
}

function memoryWith(main: string, file: string, filter: object): Promise<Memory> {
  return ServerProcess.during(serveCommand(main, file, []), async (server) => {
    const client = await connect(`${server.url}/wss`, { WebSocket, filter: { ...filter, max_nodes: VISIBLE } });
    if (client.ids.length !== VISIBLE) throw new Error(`the view has ${client.ids.length} nodes`);
    return server.memory().finally(() => client.close());
  });
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const count = quick ? 20_000 : 1_000_000;
  const file = writeNodes(count);
  const release = join(buildRelease(), 'dist/cli/main.js');
  const costs = await repeat(Math.min(runs, 3), async () => [
    await memoryWith(MAIN, file, { where: "plays > 100 and medium = 'song'" }),
    await memoryWith(release, file, {}),
  ]);
  const rows = (what: string, key: keyof Memory): Finding[] =>
    ['sievecast, two in use', 'the release'].map((who, at) => ({
      name: `${what} for ${figure(count)} nodes with five attributes: ${who}`,
      unit: 'MB',
      samples: costs.map((run) => run[at][key] / MB),
    }));
  const [heap, resident] = [rows('heap and buffers', 'heap'), rows('resident memory', 'resident')];
  return [
    ratio("heap and buffers over the release's", heap[0], heap[1], { atMost: 1 }),
    ratio("resident memory over the release's", resident[0], resident[1], { atMost: 1 }),
    ...heap,
    ...resident,
  ];
}
