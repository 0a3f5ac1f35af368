import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';

const ROOT = join(__dirname, '..');
const rooms: string[] = JSON.parse(readFileSync(join(ROOT, 'tsconfig.json'), 'utf8')).include;
const sources = new Map(
  rooms
    .flatMap((room) => readdirSync(join(ROOT, room), { recursive: true }).map((name) => join(room, `${name}`)))
    .filter((path) => path.endsWith('.ts'))
    .map((path) => [path, readFileSync(join(ROOT, path), 'utf8')]),
);

test('no file imports itself by way of others, not even for types', () => {
  const circles: string[] = [];
  const done = new Set<string>();
  function visit(path: string, trail: string[]) {
    if (trail.includes(path)) return void circles.push([...trail.slice(trail.indexOf(path)), path].join(' > '));
    if (done.has(path)) return;
    for (const [, target] of sources.get(path)!.matchAll(/ from '(\.[^']*)\.js'/g)) {
      visit(relative(ROOT, join(ROOT, dirname(path), `${target}.ts`)), [...trail, path]);
    }
    done.add(path);
  }
  for (const path of sources.keys()) visit(path, []);
  expect([done.size > 100, circles]).toEqual([true, []]);
});

test('no two types share a name', () => {
  const homes = new Map<string, string[]>();
  for (const [path, text] of sources) {
    for (const [, name] of text.matchAll(/^(?:export )?(?:abstract )?(?:class|interface|type) (\w+)/gm)) {
      homes.set(name, [...(homes.get(name) ?? []), path]);
    }
  }
  const shared = [...homes].filter(([, paths]) => paths.length > 1).map(([name, paths]) => `${name}: ${paths}`);
  expect([homes.size > 100, shared]).toEqual([true, []]);
});

test('each file that the architecture page names exists, and has the functions named beside it', () => {
  const page = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8');
  const steps = [...page.matchAll(/^\| `([\w/-]+\.ts)` \| (.*?) \|/gm)];
  const missing = steps.flatMap(([, path, functions]) =>
    [...functions.matchAll(/`(\w+)`/g)]
      .filter(([, name]) => !sources.get(path)?.includes(name))
      .map(([name]) => `${path} ${name}`),
  );
  expect([steps.length > 10, missing]).toEqual([true, []]);
});
