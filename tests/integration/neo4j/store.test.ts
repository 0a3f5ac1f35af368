import { RELEASES } from '../../../scripts/release.js';
import { accountSuite } from '../../persistence/account-suite.js';
import { claimSuite } from '../../persistence/claim-suite.js';
import { graphSuite } from '../../persistence/graph-suite.js';
import { placeAt } from '../../persistence/place.js';
import { servedSuite } from '../../persistence/served-suite.js';
import { NEO4J_START_MS, startNeo4j, type TestNeo4j } from '../../support/neo4j.js';
import { releaseSuite } from '../stores/release-suite.js';
import { commitSuite } from './commit-suite.js';
import { cypherSuite } from './cypher-suite.js';
import { foreignSuite } from './foreign-suite.js';
import { lockSuite } from './lock-suite.js';

// Neo4j is slow to start, so these suites share one.
let neo4j: TestNeo4j;
beforeAll(async () => void (neo4j = await startNeo4j()), NEO4J_START_MS);
afterAll(() => neo4j?.close());

async function newPlace() {
  await neo4j.wipe();
  return placeAt({ uri: neo4j.uri });
}

function setHolder(_place: unknown, holder: string) {
  return neo4j.query("MATCH (head:Sievecast {name: 'store'}) SET head.holder = $holder", { holder });
}

async function isWriting() {
  const running = await neo4j.query(
    "SHOW TRANSACTIONS YIELD currentQuery WHERE currentQuery STARTS WITH 'UNWIND $rows'",
  );
  return running.length > 0;
}

describe('the graph', () => graphSuite(newPlace));
describe('the claim', () => claimSuite(newPlace, setHolder));
describe('accounts', () => accountSuite(newPlace));
describe('served', () => servedSuite(newPlace, { kills: 5, watchWriting: () => isWriting }));
describe('a faulty line', () => commitSuite(() => neo4j));
describe('beside other programs', () => foreignSuite(() => neo4j));
describe('locks', () => lockSuite(() => neo4j));
describe.each(RELEASES)('a store of release %s', (commit) => releaseSuite(commit, newPlace));
describe('a graph by Cypher', () => cypherSuite(() => neo4j));
