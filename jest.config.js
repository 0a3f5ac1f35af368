import { availableParallelism } from 'node:os';

/** These are published as ES modules only, and jest runs CommonJS. */
const ES_MODULES = [
  '@noble',
  '@scure',
  'hyparquet[^/]*',
  'hysnappy',
  'jose',
  'nostr-tools',
  'oauth4webapi',
  'oidc-provider',
  'saxen',
];

/** In jest's sandbox, looking up a global takes about 250 ns. These are handed to each module as locals instead.
 * A module must not declare one of them again, and dependencies do that with `Number`, `String` and `Uint8Array`. */
const HOT_GLOBALS = [
  ...['Array', 'Infinity', 'JSON', 'Map', 'Math', 'Object', 'Set'],
  ...['Float32Array', 'Float64Array', 'Int32Array', 'Uint16Array', 'Uint32Array'],
];

const shared = {
  sandboxInjectedGlobals: HOT_GLOBALS,
  testEnvironment: 'node',
  transform: {
    '\\.m?[tj]sx?$': ['@swc/jest', { jsc: { target: 'es2022', transform: { react: { runtime: 'automatic' } } } }],
  },
  transformIgnorePatterns: [`/node_modules/(?!(${ES_MODULES.join('|')})/)`],
  // Sources import each other by the name of the built file.
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  modulePathIgnorePatterns: ['<rootDir>/bench/peers/'],
};

export default {
  // Tests wait for events, so this only bounds a hang on a busy machine.
  testTimeout: 120_000,
  // Many tests wait for a child process or a time limit, so one worker a core would leave cores idle.
  maxWorkers: availableParallelism() + 1,
  projects: [
    {
      ...shared,
      displayName: 'unit',
      globals: { TEST_STORE: 'memory' },
      testMatch: ['<rootDir>/tests/**/*.test.ts?(x)'],
      testPathIgnorePatterns: ['<rootDir>/tests/integration/', '<rootDir>/tests/graphs/'],
    },
    // The unit tests run on the transport that this machine would use. This is the server's suite on the other,
    // and with its stores on disk.
    {
      ...shared,
      displayName: 'node-transport',
      testMatch: ['<rootDir>/tests/{server,cli}/**/*.test.ts'],
      globals: { TEST_TRANSPORT: 'node' },
    },
    { ...shared, displayName: 'integration', testMatch: ['<rootDir>/tests/integration/**/*.test.ts?(x)'] },
    { ...shared, displayName: 'graphs', testMatch: ['<rootDir>/tests/graphs/**/*.test.ts?(x)'] },
  ],
};
