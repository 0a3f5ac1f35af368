import type { Dictionary } from '../columns.js';
import { NodeTests, type ClientFilter } from './filter.js';
import type { Graph } from '../graph.js';

const UNKNOWN = 0;
const PASSES = 1;
const FAILS = 2;

/** Runs a test on names once a name, however many nodes share it. */
class NameTest {
  private readonly verdicts: Uint8Array;

  constructor(
    private readonly dictionary: Dictionary,
    private readonly test: (name: string | undefined) => boolean,
  ) {
    this.verdicts = new Uint8Array(dictionary.names.length);
  }

  passes(code: number): boolean {
    if (this.verdicts[code] === UNKNOWN) this.verdicts[code] = this.test(this.dictionary.names[code]) ? PASSES : FAILS;
    return this.verdicts[code] === PASSES;
  }
}

/** `NodeTests` and the degree test, run on the columns. Valid until the graph changes. */
export class SlotTests {
  private readonly tests: NodeTests;
  private readonly types?: NameTest;
  private readonly namespaces?: NameTest;
  private readonly domains?: NameTest;
  private readonly edgeTypes?: NameTest;
  private readonly testsAge: boolean;
  private readonly minDegree: number;

  constructor(
    private readonly graph: Graph,
    filter: ClientFilter,
    now: number,
  ) {
    const { nodes, edges } = graph;
    const tests = (this.tests = new NodeTests(filter, now));
    const hiddenEdgeTypes = new Set<string | undefined>(filter.hidden_edge_types);
    // A test that is off reads no column: in rank order each column costs a cache miss a node.
    if (filter.hidden_node_types.length > 0) this.types = new NameTest(nodes.types, (name) => tests.typePasses(name));
    if (filter.hidden_namespaces.length > 0) {
      this.namespaces = new NameTest(nodes.namespaces, (name) => tests.namespacePasses(name));
    }
    if (filter.domains.length > 0) this.domains = new NameTest(nodes.domains, (name) => tests.domainPasses(name));
    if (hiddenEdgeTypes.size > 0) this.edgeTypes = new NameTest(edges.types, (name) => !hiddenEdgeTypes.has(name));
    this.testsAge = filter.max_age_days !== null;
    this.minDegree = filter.min_degree;
  }

  /** For a live node. */
  nodePasses(slot: number): boolean {
    const { nodes } = this.graph;
    return (
      this.tests.scoresPass(nodes.quality[slot], nodes.authority[slot]) &&
      (this.types === undefined || this.types.passes(nodes.type[slot])) &&
      (this.namespaces === undefined || this.namespaces.passes(nodes.namespace[slot])) &&
      (this.domains === undefined || this.domains.passes(nodes.domain[slot])) &&
      (!this.testsAge || this.tests.agePasses(nodes.modifiedTime[slot])) &&
      (this.minDegree === 0 || nodes.degree[slot] >= this.minDegree)
    );
  }

  edgePasses(edge: number): boolean {
    const { edges } = this.graph;
    return edges.alive[edge] === 1 && (this.edgeTypes === undefined || this.edgeTypes.passes(edges.type[edge]));
  }
}
