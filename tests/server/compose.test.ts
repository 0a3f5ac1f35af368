import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';

test('a slash in the password of the compose file stops it before Neo4j, with the cause', () => {
  const { services } = parse(readFileSync(join(__dirname, '../../compose.yaml'), 'utf8'));
  const [[name, { condition }]] = Object.entries<{ condition: string }>(services.neo4j.depends_on);
  expect(condition).toBe('service_completed_successfully');
  const [command, ...words] = services[name].entrypoint.map((word: string) => word.replaceAll('$$', '$'));
  const check = (PASSWORD: string) =>
    spawnSync(command, words, { env: { PATH: process.env.PATH, PASSWORD }, encoding: 'utf8' });
  expect(check('with/a slash')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('NEO4J_PASSWORD holds a "/"'),
  });
  expect(check('$(exit 1) * "and" more')).toMatchObject({ status: 0, stderr: '' });
});
