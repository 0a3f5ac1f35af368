import { placeAt } from '../../persistence/place.js';
import { releaseSuite } from './release-suite.js';

describe('an embedded store of the last release', () => releaseSuite(placeAt));
