import { EventEmitter } from 'node:events';
import { GraphError } from '../../graph/records.js';
import type { Reader, TextFormat, TextReading } from '../reader.js';
import { PlacedError } from '../remarks.js';
import { TripleGraph } from './triples.js';

/** Turtle and TriG. N3.js parses each piece as it is emitted. */
async function open(reading: TextReading): Promise<Reader> {
  const { Parser, DataFactory } = await import('n3');
  const graph = new TripleGraph(reading);
  const input = new EventEmitter();
  let fault: unknown;
  let unnamed = 0;
  // The library's own count runs on from file to file, so a reload would give these nodes new keys.
  const factory = { ...DataFactory, blankNode: (name?: string) => DataFactory.blankNode(name ?? `anon-${++unnamed}`) };
  new Parser({ blankNodePrefix: '', factory }).parse(input, (error, quad) => {
    if (quad) return graph.add(quad);
    if (!error) return;
    const [, cause, line] = /^(.*?)(?: on line (\d+))?\.?$/s.exec(error.message)!;
    fault ??= new PlacedError(`this is not valid Turtle: ${cause.slice(0, 200)}`, line ? `line ${line}` : '');
  });
  const emit = (event: string, text?: string): void => {
    try {
      input.emit(event, text);
    } catch (error) {
      fault ??= new GraphError(`this is not valid Turtle: ${(error as Error).message}`);
    }
    if (fault) throw fault;
  };
  return {
    write: (text) => emit('data', text),
    end: () => (emit('end'), graph.finish()),
    place: () => '',
  };
}

export const turtle: TextFormat = {
  name: 'turtle',
  recognises: ({ start, extension }) =>
    /^(@(prefix|base)\s|prefix\s+[^\s:]*:\s*<|base\s*<|<[^\s<>]*>\s+(a|<[^\s<>]*>)\s+["<[_])/i.test(start) ||
    /^(ttl|trig|n3)$/.test(extension),
  open,
};
