/** What a first layout costs and how good its drawing is, beside other layouts, and how it scales. */
import assert from 'node:assert';
import { buildGraph } from '../../graph/builder.js';
import { demoGraph } from '../../graph/demo.js';
import type { Graph } from '../../graph/graph.js';
import { neighboursKept, relativeEdgeLength } from '../../tests/support/layout-quality.js';
import { ratio, repeat, settle, type BenchOptions, type Finding, type Target } from '../findings.js';
import { changeCosts } from '../layout/changes.js';
import { d3, ngraph, sfdp, sievecast, type Contender, type Drawing } from '../layout/contenders.js';
import { UsualGraph } from '../load/usual-graph.js';
import { peerFinding, peerVersion } from '../peers.js';
import { publicGraph } from '../public-graphs.js';
import { figure } from '../table.js';

const NO_WORSE: Target = { atLeast: 1 };

type Figures = Record<'cpu' | 'rest' | 'length' | 'kept', Finding>;

/** Every layout is seeded, so one drawing stands for all runs. */
async function figuresOf(title: string, name: string, lay: Contender, graph: Graph, runs: number): Promise<Figures> {
  let drawings: Drawing[] = [];
  const cpu = await peerFinding({ name: `${title}, CPU: ${name}`, unit: 's' }, async () => {
    drawings = await repeat(runs, () => settle().then(() => lay(graph)));
    assert.ok(Array.from(drawings[0].positions).every(Number.isFinite), `${name} left a node with no position`);
    return drawings.map(({ cpuSeconds }) => cpuSeconds);
  });
  const like = (what: string, unit: string, samples: number[]): Finding => ({
    ...cpu,
    name: `${title}, ${what}: ${name}`,
    unit,
    samples,
  });
  const percent = (measure: typeof neighboursKept): number[] =>
    drawings.slice(0, 1).map(({ positions }) => 100 * measure(graph, positions));
  return {
    cpu,
    rest: like(
      'until at rest',
      's',
      drawings.flatMap(({ seconds }) => seconds ?? []),
    ),
    length: like('mean edge length ÷ mean distance', '%', percent(relativeEdgeLength)),
    kept: like('neighbours among the nearest nodes', '%', percent(neighboursKept)),
  };
}

interface Peer {
  name: string;
  lay: Contender;
  runs: number;
  cpu?: Target;
}

async function contest(title: string, graph: Graph | undefined, runs: number, peers: Peer[]): Promise<Finding[]> {
  if (!graph) return [{ name: title, unit: 's', samples: [], notRun: 'set GRAPHS_DIR to a folder that holds it' }];
  const ours = await figuresOf(title, 'sievecast', sievecast, graph, runs);
  const findings = Object.values(ours);
  for (const peer of peers) {
    const { cpu, length, kept } = await figuresOf(title, peer.name, peer.lay, graph, peer.runs);
    findings.push(cpu, ratio(`${title}, times less CPU than ${peer.name}`, cpu, ours.cpu, peer.cpu));
    findings.push(length, ratio(`${title}, times shorter edges than ${peer.name}`, length, ours.length, NO_WORSE));
    findings.push(kept, ratio(`${title}, times the neighbours kept of ${peer.name}`, ours.kept, kept, NO_WORSE));
  }
  return findings;
}

function generated(nodeCount: number): Graph {
  const source = new UsualGraph(nodeCount);
  return buildGraph(source.nodes(), source.edges());
}

async function scaling(nodeCount: number, runs: number): Promise<Finding[]> {
  const at = (count: number, times: number): Promise<Figures> =>
    figuresOf(`${figure(count)} nodes`, 'sievecast', sievecast, generated(count), times);
  const [small, large] = [await at(nodeCount, runs), await at(nodeCount * 10, 1)];
  const growth = ratio('CPU for ten times the nodes', large.cpu, small.cpu, { atMost: 15 });
  return [...Object.values(small), ...Object.values(large), { ...growth, note: 'five random edges a node' }];
}

export async function run(options: BenchOptions): Promise<Finding[]> {
  const { runs, quick } = options;
  const graph = async (name: string): Promise<Graph | undefined> =>
    quick ? generated(300) : publicGraph(name, options);
  const library = (name: string, lay: Contender): Peer => ({
    name: `${name} ${peerVersion(name)}`,
    lay,
    runs: 1,
    cpu: { atLeast: 5 },
  });
  return [
    ...(await contest(quick ? 'small graph' : 'knowledge-graph', await graph('knowledge-graph.json'), runs, [
      { name: 'Graphviz sfdp', lay: sfdp, runs: 1 },
    ])),
    ...(quick ? [] : await contest('gnutella31', await graph('gnutella31.txt'), runs, [])),
    ...(await contest(
      quick ? 'small graph again' : 'demo graph',
      quick ? generated(300) : demoGraph(),
      quick ? 1 : runs,
      [library('ngraph.forcelayout', ngraph), library('d3-force-3d', d3)],
    )),
    ...(await scaling(quick ? 500 : 100_000, quick ? 1 : runs)),
    ...(await changeCosts(quick ? 200 : 2000, runs)),
  ];
}
