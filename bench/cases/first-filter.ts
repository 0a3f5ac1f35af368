/** The first filter that a server is asked on the attributes of a million nodes, beside DuckDB's first such query. */
import assert from 'node:assert';
import { once } from 'node:events';
import WebSocket from 'ws';
import { COMPACT_SUBPROTOCOL } from '../../protocol/server-messages.js';
import { unpackServerMessage } from '../../protocol/unpack.js';
import { ratio, repeat, settle, type BenchOptions, type Finding } from '../findings.js';
import { openClient } from '../load/clients.js';
import { ServerProcess, sievecast } from '../load/server-process.js';
import { UsualGraph } from '../load/usual-graph.js';
import { peerFinding, peerVersion } from '../peers.js';
import { DUCKDB, duckDbWith, withAttributes } from '../songs.js';
import { fileOf } from '../stored-graph.js';
import { figure } from '../table.js';

const WHERE = "plays > 100 and kind <> 'song'";

/** The client never subscribes, so the server finds the view and sends none of it, as DuckDB sends nothing. */
async function cpuMsOfFirstFilter(server: ServerProcess, cap: number, wanted: Uint32Array): Promise<number> {
  const socket = new WebSocket(`${server.url}/wss`, COMPACT_SUBPROTOCOL);
  await once(socket, 'open');
  async function setFilter(filter: object): Promise<void> {
    socket.send(JSON.stringify({ type: 'filter_update', filter }));
    const reply = unpackServerMessage((await once(socket, 'message'))[0]);
    assert.equal(reply.type === 'filter_update_success' && reply.data.visible_nodes, cap);
  }
  const filter = { where: WHERE, rank_by: 'rating', max_nodes: cap };
  await setFilter({ where: 'quality_score > 0.5', max_nodes: cap });
  await server.collectGarbage();
  const before = await server.untilIdle();
  await setFilter(filter);
  const ms = ((await server.cpuMicros()) - before) / 1000;
  assert.deepStrictEqual((await openClient(server, { filter })).ids, wanted);
  return ms;
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const nodes = withAttributes(new UsualGraph(quick ? 50_000 : 1_000_000).nodes());
  const [file, cap] = [fileOf({ nodes }), nodes.length / 100];
  const ratingOf = (id: number): number => (nodes[id].metadata!.rating as number | null) ?? -1;
  const wanted = Uint32Array.from(
    nodes.filter(({ metadata }) => (metadata!.plays as number) > 100 && metadata!.kind !== 'song'),
    ({ id }) => id!,
  )
    .sort((one, other) => ratingOf(other) - ratingOf(one) || one - other)
    .slice(0, cap)
    .sort();

  const ours: Finding = {
    name: `sievecast, two tests and rank_by on ${figure(nodes.length)} nodes`,
    unit: 'ms',
    note: "CPU. Each run is a new server or database that has answered one question, on none of these attributes. The server's figure includes the request and its reply.",
    samples: await repeat(runs, () =>
      ServerProcess.during(sievecast(file), (server) => cpuMsOfFirstFilter(server, cap, wanted)),
    ),
  };
  const peer = await peerFinding({ name: `DuckDB ${peerVersion(DUCKDB)}, the same`, unit: 'ms' }, () =>
    repeat(runs, async () => {
      const connection = await duckDbWith(nodes);
      await connection.run(`select id from nodes where id % 2 = 0 order by id desc limit ${cap}`);
      await settle();
      const before = process.cpuUsage();
      const result = await connection.run(
        `select id from nodes where ${WHERE} order by rating desc nulls last, id limit ${cap}`,
      );
      const ids = (await result.fetchAllChunks()).flatMap((chunk) => chunk.getColumnValues(0));
      const { user, system } = process.cpuUsage(before);
      assert.deepStrictEqual(Uint32Array.from(ids).sort(), wanted);
      return (user + system) / 1000;
    }),
  );
  return [ratio('the first filter: sievecast ÷ DuckDB', ours, peer, { atMost: 1 }), ours, peer];
}
