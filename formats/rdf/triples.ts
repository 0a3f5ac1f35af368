import { setImmediate as nextTurn } from 'node:timers/promises';
import { setKey, type Metadata } from '../../graph/records.js';
import { typedValue } from '../mapping/numbers.js';
import { detached } from '../mapping/values.js';
import { addNode, type Reading } from '../reader.js';
import { ItemError } from '../remarks.js';

/** The part of RDF/JS's terms that is used. */
interface RdfTerm {
  termType: string;
  value: string;
  language?: string;
  datatype?: { value: string };
}

export interface Quad {
  subject: RdfTerm;
  predicate: RdfTerm;
  object: RdfTerm;
  graph: RdfTerm;
}

interface Resource {
  key: string;
  /** The values of each predicate that has literals, and the types. */
  values?: Map<string, Set<unknown>>;
  /** The first label in English or in no language. */
  label?: string;
}

const RDF_TYPE = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#type';
const LABEL = /^(label|prefLabel)$/;

const localName = (iri: string): string => /[^#/:]+(?=[#/]?$)/.exec(iri.slice(-200))?.[0] ?? iri;

function valueOf({ value, datatype }: RdfTerm): unknown {
  const type = /XMLSchema#(\w+)$/.exec(datatype?.value ?? '')?.[1] ?? 'string';
  const isNumber = /^(decimal|\w*Integer|unsigned\w+)$/.test(type);
  return typedValue(detached(value), isNumber ? 'double' : type) ?? value;
}

/**
 * Builds a graph from triples. Subjects and non-literal objects become nodes, a literal becomes an attribute of its
 * subject, and `rdf:type` gives the node's type. Types and predicates use their local names.
 */
export class TripleGraph {
  private readonly resources = new Map<string, Resource & { number: number }>();
  private readonly names = new Map<string, string>();
  private readonly takenNames = new Set<string>();
  /** A triple that is stated twice is one triple. */
  private readonly links = new Set<string>();

  /** `base` is taken off the front of every IRI. */
  constructor(
    private readonly reading: Reading,
    private readonly base: string = '',
  ) {}

  add({ subject, predicate, object, graph }: Quad): void {
    const { draft, remarks } = this.reading;
    if ([subject, object].some(({ termType }) => termType === 'Quad' || termType === 'Variable')) {
      return remarks.skipItem(new ItemError('a statement about a statement has no place in a graph'));
    }
    const source = this.resourceOf(subject);
    if (predicate.value === RDF_TYPE) return this.addValue(source, 'node_type', this.nameOf(object.value, 'type'));
    const name = this.nameOf(predicate.value, 'predicate');
    if (object.termType === 'Literal') {
      if (LABEL.test(name) && /^(en\b|$)/.test(object.language ?? '')) source.label ??= detached(object.value);
      return this.addValue(source, name, valueOf(object));
    }
    const target = this.resourceOf(object);
    const { size } = this.links;
    if (this.links.add([source.number, name, target.number, graph.value].join(' ')).size === size) return;
    const metadata = graph.value === '' ? undefined : { graph: detached(graph.value) };
    draft.addEdge({ source: source.key, target: target.key, edge_type: name, metadata });
  }

  async finish(): Promise<void> {
    this.links.clear();
    for (const { key, values, label, number } of this.resources.values()) {
      const attributes: Metadata = {};
      for (const [name, given] of values ?? []) {
        const all = name === 'label' && label !== undefined ? [...new Set([label, ...given])] : [...given];
        setKey(attributes, name, all.length === 1 ? all[0] : all);
      }
      if (label !== undefined) attributes.label ??= label;
      addNode(this.reading, key, attributes);
      if (!key.startsWith('_:')) this.reading.draft.nodeCalled(key)!.label ??= localName(key);
      if (number % 2048 === 2047) await nextTurn();
    }
  }

  private resourceOf({ termType, value }: RdfTerm): Resource & { number: number } {
    // A blank node's name is only unique within its file.
    const { number } = this.reading.draft;
    const given =
      termType === 'BlankNode'
        ? `_:${value}${number === 0 ? '' : `@${number + 1}`}`
        : value.replace(this.base, '') || '.';
    let resource = this.resources.get(given);
    if (resource === undefined) {
      resource = { key: detached(given), number: this.resources.size };
      this.resources.set(resource.key, resource);
    }
    return resource;
  }

  private addValue(resource: Resource, name: string, value: unknown): void {
    const values = (resource.values ??= new Map());
    values.set(name, (values.get(name) ?? new Set()).add(value));
  }

  /** If two IRIs have the same local name, the second uses its full IRI. */
  private nameOf(iri: string, role: 'type' | 'predicate'): string {
    let name = this.names.get(role + iri);
    if (name === undefined) {
      name = detached(localName(iri));
      if (this.takenNames.has(role + name)) name = detached(iri);
      this.takenNames.add(role + name);
      this.names.set(role + detached(iri), name);
    }
    return name;
  }
}
