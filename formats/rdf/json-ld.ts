import { finished } from 'node:stream/promises';
import { GraphError } from '../../graph/records.js';
import { JsonScanner } from '../json/json-scanner.js';
import { tooLarge, type Reader, type TextFormat, type TextReading } from '../reader.js';
import { shown } from '../remarks.js';
import { TripleGraph, type Quad } from './triples.js';

/** A context may stand at the end and change the meaning of all before it, so the document is held whole. */
const MAX_BYTES = 2 ** 24;
/** JSON-LD drops a relative id where there is no base, and a key where there is no vocabulary. */
const BASE = 'https://base.invalid/';
const VOCABULARY = 'https://vocabulary.invalid/';

async function open(reading: TextReading): Promise<Reader> {
  const { JsonLdParser } = await import('jsonld-streaming-parser');
  const graph = new TripleGraph(reading, BASE);
  const load = async (url: string): Promise<{ '@context': Record<string, string> }> => {
    reading.remarks.warn(
      `the context ${shown(url.replace(BASE, ''))} is not fetched, so a link that is written as plain text is read as an attribute; ` +
        'put the context into the file to have it all',
    );
    return { '@context': { '@vocab': `${url.replace(/\/$/, '')}/`, id: '@id', type: '@type' } };
  };
  const parser = new JsonLdParser({ baseIRI: BASE, context: { '@vocab': VOCABULARY }, documentLoader: { load } });
  const quads: Quad[] = [];
  parser.on('data', (quad: Quad) => quads.push(quad));
  const fault = finished(parser as unknown as NodeJS.ReadableStream).catch((error: Error) => error);
  // The library lets a cut document pass, names no line, and has no limit on nesting.
  const scanner = new JsonScanner({ enters: (path) => path.length < 2, value() {} });
  let text = '';
  return {
    write(piece) {
      if ((text += piece).length > MAX_BYTES) throw tooLarge('JSON-LD', MAX_BYTES, 'save it as N-Triples or Turtle');
      scanner.write(piece);
    },
    async end() {
      scanner.end();
      parser.end(text);
      const error = await fault;
      if (error) throw new GraphError(`this is not valid JSON-LD: ${error.message.slice(0, 200)}`);
      // The library's blank node names continue across files. They are renumbered so that keys survive a reload.
      const unnamed = new Map<string, string>();
      const renamed = (term: Quad['subject']): Quad['subject'] => {
        if (term.termType !== 'BlankNode' || !term.value.startsWith('df_')) return term;
        if (!unnamed.has(term.value)) unnamed.set(term.value, `anon-${unnamed.size + 1}`);
        return { termType: 'BlankNode', value: unnamed.get(term.value)! };
      };
      for (const { subject, predicate, object, graph: name } of quads) {
        graph.add({ subject: renamed(subject), predicate, object: renamed(object), graph: renamed(name) });
      }
      await graph.finish();
    },
    place: () => (quads.length > 0 ? '' : `line ${scanner.line}`),
  };
}

export const jsonLd: TextFormat = {
  name: 'json-ld',
  recognises: ({ head, extension }) =>
    /^\s*[[{]/.test(head) &&
    (extension === 'jsonld' ||
      (/"@(context|graph|id)"\s*:/.test(head) && !/"(nodes|links|edges|elements|source)"\s*:/.test(head)) ||
      /^\s*\{\s*"@(context|graph)"(?=[^]*"@(id|graph)"\s*:)/.test(head)),
  open,
};
