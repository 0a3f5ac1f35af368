/** Memory for a million nodes with five short attributes, two of them in use. */
import { appendFileSync, writeFileSync } from 'node:fs';
import { connect } from '../../client/index.js';
import WebSocket from 'ws';
import { repeat, type BenchOptions, type Finding } from '../findings.js';
import { MB, ServerProcess, sievecast, type Memory } from '../load/server-process.js';
import { fileOf } from '../stored-graph.js';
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

function memoryWith(file: string, filter: object): Promise<Memory> {
  return ServerProcess.during(sievecast(file), async (server) => {
    const client = await connect(`${server.url}/wss`, { WebSocket, filter: { ...filter, max_nodes: VISIBLE } });
    if (client.ids.length !== VISIBLE) throw new Error(`the view has ${client.ids.length} nodes`);
    return server.memory().finally(() => client.close());
  });
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const count = quick ? 20_000 : 1_000_000;
  const file = writeNodes(count);
  const costs = await repeat(Math.min(runs, 3), () => memoryWith(file, { where: "plays > 100 and medium = 'song'" }));
  const row = (what: string, key: keyof Memory): Finding => ({
    name: `${what} for ${figure(count)} nodes with five attributes, two in use`,
    unit: 'MB',
    samples: costs.map((cost) => cost[key] / MB),
  });
  return [row('heap and buffers', 'heap'), row('resident memory', 'resident')];
}
