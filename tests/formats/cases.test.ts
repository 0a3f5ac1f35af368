import { readGraphFiles } from '../../formats/read.js';
import { CASES, fixture, recordsOf } from './reading.js';

/** A word that stands only in a file's path must not count. */
const withoutPaths = (message: string, paths: string[]) =>
  paths.reduce((text, path) => text.replaceAll(path, ''), message);

test.each(CASES.filter((item) => !item.expect.refused))('$about', async ({ files, expect: wanted }) => {
  const paths = files.map(fixture);
  const { graph, warnings } = await readGraphFiles(paths);
  const { nodes, edges } = recordsOf(graph);
  expect({ nodes: nodes.length, edges: edges.length }).toEqual({ nodes: wanted.nodes, edges: wanted.edges });
  for (const node of wanted.has_nodes ?? []) expect(nodes).toContainEqual(expect.objectContaining(node));
  for (const edge of wanted.has_edges ?? []) expect(edges).toContainEqual(expect.objectContaining(edge));
  if (wanted.warns) expect(withoutPaths(warnings.join(), paths).toLowerCase()).toContain(wanted.warns);
});

test.each(CASES.filter((item) => item.expect.refused))('$about', async ({ files, expect: wanted }) => {
  const paths = files.map(fixture);
  const message = await readGraphFiles(paths).then(String, (error: Error) => error.message);
  expect(withoutPaths(message, paths)).toContain(wanted.refused);
});
