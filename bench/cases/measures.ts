/** PageRank beside igraph's, and communities beside those of NetworKit's PLM, each on one thread. */
import assert from 'node:assert';
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { demoGraph } from '../../graph/demo.js';
import type { AlgorithmName, Topology } from '../../measures/measures.js';
import { finish } from '../../runtime/work.js';
import { slowModularity } from '../../tests/measures/reference.js';
import { cpuMs, ratio, repeat, settle, type BenchOptions, type Finding } from '../findings.js';
import { PeerMissing, PEERS_DIR } from '../peers.js';
import { publicGraph } from '../public-graphs.js';
import { figure } from '../table.js';

const { computeMeasure, topologyOf }: typeof import('../../measures/measures.js') =
  await import('#dist/measures/measures.js');

/** V8 goes on compiling for about five. */
const WARM_UP_RUNS = 8;

interface Timed {
  name: string;
  samples: number[];
  values: ArrayLike<number>;
  note?: string;
}

type Results = Record<'directed' | 'undirected' | 'communities', Timed>;

/** Installs the peers into a virtual environment of their own, and gives its Python. */
function installPeers(): string {
  const environment = join(PEERS_DIR, 'measures', 'target');
  const python = join(environment, 'bin', 'python');
  const install = [
    '-m',
    'pip',
    'install',
    '--quiet',
    '--only-binary',
    ':all:',
    '-r',
    join(PEERS_DIR, 'measures', 'requirements.txt'),
  ];
  if (spawnSync(python, install).status === 0) return python;
  if (spawnSync('python3', ['-m', 'venv', environment]).status !== 0) throw new PeerMissing('python3 -m venv failed');
  const { status, stderr } = spawnSync(python, install, { encoding: 'utf8' });
  if (status !== 0) throw new PeerMissing(`pip failed: ${stderr.trim().split('\n').at(-1)}`);
  return python;
}

function peersOn({ alive, source, target }: Topology, python: string, runs: number): Results {
  const { status, stdout, stderr } = spawnSync(python, [join(PEERS_DIR, 'measures', 'measure.py')], {
    input: JSON.stringify({ nodes: alive.length, source: [...source], target: [...target], runs }),
    env: { ...process.env, OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1' },
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

/** From the list of edges, so that the time includes building an adjacency. The peers' graphs are built beforehand. */
async function timed(name: AlgorithmName, topology: Topology, runs: number): Promise<Timed> {
  const warmUp = await repeat(WARM_UP_RUNS, () => cpuMs(() => computeMeasure(name, topology)));
  const samples = await repeat(runs, () => settle().then(() => cpuMs(() => computeMeasure(name, topology))));
  return {
    name: 'sievecast',
    samples,
    values: computeMeasure(name, topology),
    note: `the first run took ${figure(warmUp[0])} ms`,
  };
}

function times(title: string, ours: Timed, peer: Timed, atMost: number): Finding[] {
  const [one, other] = [ours, peer].map(({ name, samples, note }) => ({
    name: `${title}: ${name}`,
    unit: 'ms',
    samples,
    note,
  }));
  return [one, other, ratio(`${title}: CPU over the peer's`, one, other, { atMost })];
}

async function contest(title: string, topology: Topology, peers: Results, runs: number): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const kind of ['directed', 'undirected'] as const) {
    const ours = await timed('pagerank', { ...topology, directed: kind === 'directed' }, runs);
    const apart = Array.from(ours.values).reduce(
      (sum, rank, slot) => sum + Math.abs(rank - peers[kind].values[slot]),
      0,
    );
    assert.ok(apart < 1e-6, `PageRank on ${title}, ${kind}, is ${apart} from igraph's`);
    findings.push(...times(`PageRank, ${title}, ${kind}`, ours, peers[kind], 1));
  }
  const ours = await timed('community', topology, runs);
  const [one, other] = [ours, peers.communities].map(({ name, values }) => ({
    name: `modularity, ${title}: ${name}`,
    unit: '%',
    samples: [100 * slowModularity(topology, values)],
  }));
  findings.push(...times(`communities, ${title}`, ours, peers.communities, 2));
  return [...findings, one, other, ratio(`modularity, ${title}: over the peer's`, one, other, { atLeast: 0.98 })];
}

/** igraph counts a self-loop twice where edges have no direction, so they are left out for all. */
function withoutLoops(topology: Topology): Topology {
  const kept = (_: number, edge: number): boolean => topology.source[edge] !== topology.target[edge];
  return { ...topology, source: topology.source.filter(kept), target: topology.target.filter(kept) };
}

export async function run(options: BenchOptions): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const file of options.quick ? ['demo graph'] : ['knowledge-graph.json', 'gnutella31.txt']) {
    const title = file.split('.')[0];
    try {
      const graph = options.quick ? demoGraph() : await publicGraph(file, options);
      if (!graph) throw new PeerMissing(`set GRAPHS_DIR to a folder that holds ${file}`);
      const topology = withoutLoops(finish(topologyOf(graph)));
      findings.push(...(await contest(title, topology, peersOn(topology, installPeers(), options.runs), options.runs)));
    } catch (error) {
      if (!(error instanceof PeerMissing)) throw error;
      findings.push({ name: `measures, ${title}`, unit: 'ms', samples: [], notRun: error.message });
    }
  }
  return findings;
}
