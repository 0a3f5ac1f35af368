/** A new filter with a cap on a million nodes, beside DuckDB on one thread, and beside a scan, a sort and a hash set. */
import assert from 'node:assert';
import type { FilterInput } from '../../graph/filter/filter.js';
import type { NodeRecord } from '../../graph/records.js';
import { built } from '../built.js';
import { cpuMs, ratio, repeat, settle, type BenchOptions, type Finding } from '../findings.js';
import { UsualGraph } from '../load/usual-graph.js';
import { peerFinding, peerVersion } from '../peers.js';
import { DUCKDB, duckDbWith, KINDS, withAttributes, type Connection } from '../songs.js';
import { figure } from '../table.js';

const { buildGraph, finish, recomputeFilteredNodes, resolveFilter, Scope, selectNodes, viewSpecOf } = built;

const THRESHOLDS = [0.5, 0.6, 0.7, 0.8, 0.9];
/** Each is a filter of two tests, as a condition and as SQL alike. */
const QUESTIONS = {
  'fills the cap': KINDS.map((kind, at) => `plays > ${100 * at + 100} and kind <> '${kind}'`),
  'few nodes pass': KINDS.map((kind, at) => `plays > ${960 + 8 * at} and kind = '${kind}'`),
};

function scanSortAndHash(nodes: NodeRecord[], threshold: number, cap: number): Set<number> {
  const passing: { id: number; rank: number }[] = [];
  for (const { id, quality_score = 0.5, authority_score = 0.5 } of nodes) {
    if (quality_score >= threshold) passing.push({ id, rank: quality_score * authority_score });
  }
  passing.sort((one, other) => other.rank - one.rank || one.id - other.id);
  return new Set(passing.slice(0, cap).map(({ id }) => id));
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const source = new UsualGraph(quick ? 50_000 : 1_000_000);
  const cap = source.nodeCount / 100;
  const nodes = withAttributes(source.nodes());
  const graph = buildGraph(nodes, source.edges());
  const scope = Scope.whole(graph);
  const specOf = (filter: FilterInput) => viewSpecOf(resolveFilter({ ...filter, max_nodes: cap }, true));
  const nodesAlone = (filter: FilterInput) => finish(selectNodes(scope, specOf(filter))).capped.rows.toSorted();
  const withEdges = (filter: FilterInput) => finish(recomputeFilteredNodes(scope, specOf(filter)));
  const ranked = (where: string): FilterInput => ({ where, rank_by: 'rating' });
  const assertSame = (slots: Uint32Array, ids: Iterable<number>, question: unknown): void =>
    assert.deepStrictEqual(
      slots.map((slot) => graph.nodes.id[slot]),
      Uint32Array.from(ids).sort(),
      `wrong nodes for ${question}`,
    );

  /** Four rounds a sample, after four that warm up. The CPU time of one question, in milliseconds. */
  async function samplesOf<Question>(questions: Question[], answer: (question: Question) => unknown, rounds = 4) {
    const askAll = async (): Promise<number> => {
      const before = process.cpuUsage();
      for (let round = 0; round < rounds; round++) for (const question of questions) await answer(question);
      const { user, system } = process.cpuUsage(before);
      return (user + system) / 1000 / rounds / questions.length;
    };
    await askAll();
    await settle();
    return repeat(runs, askAll);
  }
  const timed = (name: string, samples: number[]): Finding => ({ name, unit: 'ms', samples });

  await settle();
  const firstUse = timed('sievecast, the first filter, which builds three columns', [
    cpuMs(() => nodesAlone(ranked(QUESTIONS['fills the cap'][0]))),
  ]);
  const findings: Finding[] = [];
  let duckDb: Connection | undefined;
  for (const [name, questions] of Object.entries(QUESTIONS)) {
    const peer = await peerFinding({ name: `DuckDB ${peerVersion(DUCKDB)}, ${name}`, unit: 'ms' }, async () => {
      const connection = (duckDb ??= await duckDbWith(nodes));
      const ask = (where: string) =>
        connection.run(`select id from nodes where ${where} order by rating desc nulls last, id limit ${cap}`);
      for (const where of questions) {
        const chunks = await (await ask(where)).fetchAllChunks();
        assertSame(
          nodesAlone(ranked(where)),
          chunks.flatMap((chunk) => chunk.getColumnValues(0)),
          where,
        );
      }
      return samplesOf(questions, ask);
    });
    const ours = timed(`sievecast, ${name}`, await samplesOf(questions.map(ranked), nodesAlone));
    const title = `two tests and rank_by on ${figure(source.nodeCount)} nodes, ${name}: DuckDB ÷ sievecast`;
    findings.push(ratio(title, peer, ours, { atLeast: 3 }), peer, ours);
    findings.push(timed('the same with its edges', await samplesOf(questions.map(ranked), withEdges)));
  }

  const byThreshold = (quality_threshold: number) => nodesAlone({ quality_threshold });
  const usualWay = (threshold: number) => scanSortAndHash(nodes, threshold, cap);
  for (const threshold of THRESHOLDS) assertSame(byThreshold(threshold), usualWay(threshold), threshold);
  const usual = timed('scan, sort and hash set', await samplesOf(THRESHOLDS, usualWay, 1));
  const ours = timed('sievecast, a quality threshold', await samplesOf(THRESHOLDS, byThreshold));
  return [
    ...findings,
    firstUse,
    ratio('a quality threshold: the usual way ÷ sievecast', usual, ours, { atLeast: 10 }),
    usual,
    ours,
  ];
}
