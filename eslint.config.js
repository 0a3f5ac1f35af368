import js from '@eslint/js';
import globals from 'globals';
import { builtinModules } from 'node:module';
import ts from 'typescript-eslint';

/** What each room may import. docs/architecture.md draws the same table. */
const mayImport = Object.fromEntries(
  Object.entries({
    cli: ['server', 'accounts', 'persistence', 'formats', 'measures', 'protocol', 'graph'],
    server: [
      'actors',
      'cluster',
      'accounts',
      'broadcast',
      'live',
      'persistence',
      'formats',
      'layout',
      'measures',
      'protocol',
      'graph',
    ],
    actors: ['accounts', 'broadcast', 'live', 'persistence', 'measures', 'protocol', 'graph'],
    cluster: ['accounts', 'broadcast', 'live', 'protocol', 'graph'],
    accounts: ['persistence', 'protocol', 'graph'],
    broadcast: ['live', 'protocol', 'graph'],
    live: ['layout', 'measures', 'protocol', 'graph'],
    persistence: ['formats', 'protocol', 'graph'],
    formats: ['graph'],
    layout: ['graph'],
    measures: ['graph'],
    viewer: ['client', 'graph'],
    client: ['protocol', 'graph'],
    protocol: ['graph'],
    graph: [],
    runtime: [],
  }).map(([room, below]) => [room, [...below, 'runtime']]),
);
const runsInBrowsers = ['viewer', 'client', 'protocol', 'graph'];
const ownerOfPackage = { nact: 'actors', 'neo4j-driver': 'persistence', lmdb: 'persistence', three: 'viewer' };

const roomRules = Object.entries(mayImport).map(([room, allowed]) => {
  const closed = Object.keys(mayImport).filter((other) => other !== room && !allowed.includes(other));
  const packages = Object.keys(ownerOfPackage).filter((name) => ownerOfPackage[name] !== room);
  const patterns = [
    { regex: `^(\\.\\./)+(${closed.join('|')})/`, message: `${room}/ may import only: ${allowed.join(', ')}.` },
    { regex: `^(${packages.join('|')})$`, message: 'This package belongs to another room.' },
  ];
  if (runsInBrowsers.includes(room)) {
    patterns.push({ regex: `^(node:.*|${builtinModules.join('|')})$`, message: `${room}/ runs in browsers too.` });
  }
  return { files: [`${room}/**/*.ts`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
});

export default ts.config(
  { ignores: ['dist/', 'coverage/', '**/node_modules/', '**/target/'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] },
  },
  {
    files: Object.keys(mayImport).map((room) => `${room}/**/*.ts`),
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  ...roomRules,
  { files: ['tests/**'], languageOptions: { globals: globals.jest } },
);
