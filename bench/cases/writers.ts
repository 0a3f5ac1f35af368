/** Durable writes a second from one writer and from sixteen, and what one more edge of a hub costs. */
import { ratio, repeat, type BenchOptions, type Finding } from '../findings.js';
import { NO_ADDRESS_LIMITS, ServerProcess } from '../load/server-process.js';
import { fileOf, patch, storedServer } from '../stored-graph.js';
import { seededRandom } from '../load/usual-graph.js';
import { figure } from '../table.js';

/** Each writer sends its next write once the last is answered. */
async function perSecond(writers: number, ms: number, write: () => Promise<void>): Promise<number> {
  const start = performance.now();
  let answered = 0;
  const keepWriting = async (): Promise<void> => {
    for (; performance.now() - start < ms; answered++) await write();
  };
  await Promise.all(Array.from({ length: writers }, keepWriting));
  return (answered * 1000) / (performance.now() - start);
}

export function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const [count, ms] = quick ? [2000, 300] : [200_000, 2000];
  const links = Array.from({ length: count }, (_, at) => ({ source: 0, target: at + 1 }));
  const command = storedServer(fileOf({ nodes: [{ id: 0 }], links }), '--layout', 'none', ...NO_ADDRESS_LIMITS);
  const random = seededRandom(1);
  const anyNode = (): number => 1 + Math.floor(random() * count);
  return ServerProcess.during(command, async ({ url }) => {
    const changeNode = (): Promise<void> => patch(url, { upsert_nodes: [{ metadata_id: anyNode(), value: random() }] });
    const addEdge = (source: number): Promise<void> =>
      patch(url, { upsert_edges: [{ source, target: anyNode(), edge_type: 'more', weight: random() }] });
    await perSecond(16, ms * 2, changeNode);
    const rates = await repeat(runs, async () => [
      await perSecond(1, ms, changeNode),
      await perSecond(16, ms, changeNode),
      await perSecond(1, ms / 2, () => addEdge(0)),
      await perSecond(1, ms / 2, () => addEdge(anyNode())),
    ]);
    const row = (name: string, unit: string, of: (run: number[]) => number): Finding => ({
      name,
      unit,
      samples: rates.map(of),
    });
    const one = row('durable changes a second: one writer', '', (run) => run[0]);
    const sixteen = row('durable changes a second: sixteen writers', '', (run) => run[1]);
    const hub = row(`one more edge of a hub with ${figure(count)}`, 'ms', (run) => 1000 / run[2]);
    const other = row('one more edge of any other node', 'ms', (run) => 1000 / run[3]);
    return [
      ratio("sixteen writers' changes a second over one's", sixteen, one, { atLeast: 5 }),
      ratio("a hub's edge over any other", hub, other, { atMost: 1.5 }),
      ...[one, sixteen, hub, other],
    ];
  });
}
