import { RELEASES } from '../../../scripts/release.js';
import { placeAt } from '../../persistence/place.js';
import { releaseSuite } from './release-suite.js';

describe.each(RELEASES)('an embedded store of release %s', (commit) => releaseSuite(commit, placeAt));
