/** These are published as ES modules only, and jest runs CommonJS. */
const ES_MODULES = [
  '@noble',
  '@scure',
  '@ts-graphviz',
  'hyparquet[^/]*',
  'hysnappy',
  'jose',
  'nostr-tools',
  'oauth4webapi',
  'oidc-provider',
  'saxen',
];

const shared = {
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
  projects: [
    {
      ...shared,
      displayName: 'unit',
      testMatch: ['<rootDir>/tests/**/*.test.ts?(x)'],
      testPathIgnorePatterns: ['<rootDir>/tests/integration/', '<rootDir>/tests/graphs/'],
    },
    // The unit tests run on the transport that this machine would use. This is the server's suite on the other.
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
