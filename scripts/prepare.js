// npm runs this after an install and before a pack. It also runs it for `npx sievecast` in a checkout, with its output
// hidden. There it does not build, which would be a long silence.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';

if (process.env.npm_command !== 'exec') {
  for (const script of ['build', 'trim-dist'])
    execFileSync(process.execPath, [`scripts/${script}.js`], { stdio: 'inherit' });
} else if (!existsSync('dist/cli/main.js')) {
  console.error('sievecast has not been built: run "npm ci" or "npm run build" first');
  process.exit(1);
}
