import { statSync } from 'node:fs';
import { join } from 'node:path';
import { placeAt } from './place.js';
import { servedSuite } from './served-suite.js';

servedSuite(placeAt, {
  kills: 50,
  watchWriting({ dataDir }) {
    const file = join(dataDir, 'data.mdb');
    const before = statSync(file).size;
    // Taking the claim writes a few pages too.
    return () => statSync(file).size > before + 2 ** 18;
  },
});
