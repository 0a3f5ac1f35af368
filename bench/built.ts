/** The graph room as users get it: from dist/, and not as tsx would compile it. */
type GraphRoom = typeof import('../graph/builder.js') &
  typeof import('../graph/edit/edit.js') &
  typeof import('../graph/filter/filter.js') &
  typeof import('../graph/filter/pipeline.js') &
  typeof import('../graph/filter/scope.js') &
  typeof import('../graph/filter/view.js') &
  typeof import('../graph/filter/view-difference.js') &
  typeof import('../runtime/work.js');

const filterFiles = ['filter', 'pipeline', 'scope', 'view', 'view-difference'];
const files = [
  'graph/builder',
  'graph/edit/edit',
  'runtime/work',
  ...filterFiles.map((file) => `graph/filter/${file}`),
];
const modules = await Promise.all(files.map((file) => import(`#dist/${file}.js`)));

export const built: GraphRoom = Object.assign({}, ...modules);
