/** Ways to lay a graph out in three dimensions, each with its default settings. */
import assert from 'node:assert';
import { spawnSync } from 'node:child_process';
import { setInterval as every } from 'node:timers/promises';
import type { Graph } from '../../graph/graph.js';
import { cpuMs } from '../findings.js';
import { loadPeer, PeerMissing } from '../peers.js';

/** The server's default of 20 frames a second. */
const FRAME_MS = 50;
/** What d3-force-3d takes to cool. ngraph.forcelayout has no end of its own. */
const PEER_STEPS = 300;

export interface Drawing {
  /** x, y, z by slot. */
  positions: ArrayLike<number>;
  cpuSeconds: number;
  /** Until at rest, for those that are shown while they run. */
  seconds?: number;
}

export type Contender = (graph: Graph) => Promise<Drawing>;

/** Drives a layout as the server does. The CPU is that of all threads, with the worker's start and every copy. */
export const sievecast: Contender = async (graph) => {
  const { Layout }: typeof import('../../layout/layout.js') = await import(`#dist/${'layout/layout'}.js`);
  const { seedPositions }: typeof import('../../layout/placement.js') = await import(`#dist/${'layout/placement'}.js`);
  const [cpuBefore, started] = [process.cpuUsage(), performance.now()];
  const positions = new Float32Array(graph.nodes.slotCount * 3);
  const held = new Uint8Array(graph.nodes.slotCount);
  const layout = new Layout(assert.ifError);
  seedPositions(graph, positions);
  layout.load(graph, 'hot');
  for await (const frame of every(FRAME_MS, layout)) {
    frame.advance(positions, held);
    if (frame.resting) break;
  }
  const { user, system } = process.cpuUsage(cpuBefore);
  const seconds = (performance.now() - started) / 1000;
  await layout.close();
  return { positions, cpuSeconds: (user + system) / 1e6, seconds };
};

function linksOf({ edges }: Graph): { source: number; target: number }[] {
  return Array.from({ length: edges.count }, (_, edge) => ({ source: edges.source[edge], target: edges.target[edge] }));
}

interface Point {
  x: number;
  y: number;
  z: number;
}

function stepped(graph: Graph, step: () => unknown, pointOf: (slot: number) => Point): Drawing {
  const spent = cpuMs(() => Array.from({ length: PEER_STEPS }, step));
  const points = Array.from({ length: graph.nodes.count }, (_, slot) => pointOf(slot));
  return { positions: points.flatMap(({ x, y, z }) => [x, y, z]), cpuSeconds: spent / 1000 };
}

interface Ngraph {
  addNode(id: number): void;
  addLink(source: number, target: number): void;
}

type NgraphLayout = (graph: Ngraph, settings: object) => { step(): unknown; getNodePosition(id: number): Point };

export const ngraph: Contender = async (graph) => {
  const copy = (await loadPeer<{ default: () => Ngraph }>('ngraph.graph')).default();
  for (let slot = 0; slot < graph.nodes.count; slot++) copy.addNode(slot);
  for (const { source, target } of linksOf(graph)) copy.addLink(source, target);
  const layout = (await loadPeer<{ default: NgraphLayout }>('ngraph.forcelayout')).default(copy, { dimensions: 3 });
  return stepped(graph, () => layout.step(), layout.getNodePosition);
};

interface D3Simulation {
  force(name: string, force: unknown): D3Simulation;
  stop(): D3Simulation;
  tick(): void;
}

type D3 = Record<'forceLink' | 'forceManyBody' | 'forceCenter', (links?: unknown) => unknown> & {
  forceSimulation(nodes: object[], dimensions: number): D3Simulation;
};

export const d3: Contender = async (graph) => {
  const { forceSimulation, forceLink, forceManyBody, forceCenter } = await loadPeer<D3>('d3-force-3d');
  const points = Array.from({ length: graph.nodes.count }, () => ({}) as Point);
  const simulation = forceSimulation(points, 3).stop();
  simulation
    .force('link', forceLink(linksOf(graph)))
    .force('charge', forceManyBody())
    .force('centre', forceCenter());
  return stepped(
    graph,
    () => simulation.tick(),
    (slot) => points[slot],
  );
};

/** It runs on one thread, so the time that its process takes stands for its CPU. */
export const sfdp: Contender = async (graph) => {
  const nodes = Array.from({ length: graph.nodes.count }, (_, slot) => `${slot};`);
  const edges = linksOf(graph).map(({ source, target }) => `${source}--${target};`);
  const input = `graph{dim=3;dimen=3;overlap=true;node[shape=point];${nodes.join('')}${edges.join('')}}`;
  const started = performance.now();
  const { status, stdout, stderr } = spawnSync('sfdp', { input, encoding: 'utf8', maxBuffer: Infinity });
  const cpuSeconds = (performance.now() - started) / 1000;
  if (status === null) throw new PeerMissing('Graphviz is not installed');
  assert.equal(status, 0, stderr);
  const positions = new Float64Array(graph.nodes.count * 3).fill(NaN);
  for (const [, slot, place] of stdout.matchAll(/^\t(\d+)\t\[[^\]]*?pos="([^"]+)"/gm)) {
    positions.set(place.split(',').map(Number), Number(slot) * 3);
  }
  return { positions, cpuSeconds };
};
